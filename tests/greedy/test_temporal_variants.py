"""TemporalSBM with valued edges, degree correction, absent nodes and two sides."""

from functools import cache
from itertools import permutations, product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import gammaln, softmax
from sklearn.metrics import adjusted_rand_score

from sklearn_dynsbm import DynamicNetwork, TemporalSBM
from sklearn_dynsbm._greedy._emissions import _forecast
from sklearn_dynsbm._greedy.temporal import _posterior

from .emission_oracle import PAIR, PRIORS, VALUE_PRIOR
from .temporal_oracle import naive_icl, random_network, values_by_block

LABELS, TIMES = np.arange(48) % 4, np.arange(16) // 2 % 2
# Each setting's parameters, and what else its network has.
SETTINGS = {
    "gaussian": ({"emission": "gaussian"}, ""),
    "variances": ({"emission": "gaussian"}, "directed absent"),
    "categorical": ({"emission": "categorical"}, "bipartite"),
    "hubs": ({"degree_corrected": True}, ""),
    "directed hubs": ({"degree_corrected": True}, "directed absent"),
    "bipartite hubs": ({"degree_corrected": True}, "bipartite absent"),
    "presence": ({"emission": "bernoulli"}, "absent"),
}
each_setting = pytest.mark.parametrize("setting", SETTINGS)


@cache
def planted(setting):
    """Return a network in which clusters 0 and 1 are alike, and so are 2 and 3.

    That is, if it is bipartite: they are then on different sides.
    """
    rng, kind = np.random.default_rng(0), SETTINGS[setting][1]
    directed, sides = "directed" in kind, LABELS % 2 if "bipartite" in kind else None
    groups = LABELS if sides is None else LABELS // 2
    level = (groups[:, None] == groups) * 2.0 + TIMES[:, None, None]
    if "hubs" in setting:
        sends, receives = rng.lognormal(0, 0.7, (2, 48))
        X = rng.poisson(
            0.2 * 2**level * np.outer(sends, receives if directed else sends)
        )
    elif setting == "presence":
        X = rng.random(level.shape) < 0.1 + level / 5
    else:
        X = (rng.random(level.shape) < 0.5) * {
            "gaussian": rng.normal(level - 1),
            "variances": rng.normal(0, 2**level),
            "categorical": np.where(rng.random(level.shape) < 0.1 + level / 4, -1, 2),
        }[setting]
    active = rng.random((16, 48)) < (0.75 if "absent" in kind else 1)
    X = X * active[:, None] * active[:, :, None] * ~np.eye(48, dtype=bool)
    X = X if sides is None else X * (sides[:, None] != sides)
    X = X if directed else np.triu(X) + np.triu(X).swapaxes(1, 2)
    return DynamicNetwork.from_snapshots(
        X, directed=directed, active=active, sides=sides, signed=bool(X.min() < 0)
    )


def fit(net, **params):
    return TemporalSBM(**{"n_init": 1, "random_state": 0} | params).fit(net)


@cache
def fitted(setting):
    return fit(planted(setting)[:10], **SETTINGS[setting][0])


def renamed(net, n_new):
    return DynamicNetwork.from_snapshots(
        net.toarray(),
        nodes=np.arange(48) + 100 * (np.arange(48) < n_new),
        **{
            name: getattr(net, name)
            for name in ("active", "sides", "signed", "directed")
        },
    )


@each_setting
def test_planted_clusters_are_found(setting):
    model, net = fitted(setting), planted(setting)[:10]
    assert adjusted_rand_score(model.node_labels_, LABELS) == 1
    assert adjusted_rand_score(model.time_labels_, TIMES[:10]) == 1
    assert_array_equal(model.labels_ >= 0, net.active)
    assert_allclose(model.predict_proba(net), np.eye(5)[model.labels_, :4], atol=0.1)
    assert model.summary().notna().all(axis=None)


@each_setting
@pytest.mark.parametrize("n_new", [0, 16])
def test_later_snapshots_and_new_nodes_are_placed(setting, n_new):
    model, later = fitted(setting), renamed(planted(setting)[8:], n_new)
    assert_array_equal(model.predict_time(later), model.time_labels_[:8])
    proba = model.predict_proba(later).max(axis=0)
    assert_array_equal(proba.argmax(axis=1), model.node_labels_)
    assert_array_equal(
        model.predict(later), np.where(later.active, model.node_labels_, -1)
    )


@pytest.mark.filterwarnings("ignore:No node of X was seen")
def test_strangers_are_placed_on_their_own_side():
    model = fitted("bipartite hubs")
    labels = model.predict(renamed(planted("bipartite hubs")[8:], 48)).max(axis=0)
    assert adjusted_rand_score(labels, LABELS) == 1
    assert_array_equal(model.summary()["side"][labels], LABELS % 2)


@each_setting
def test_score_is_that_of_forecasts_that_read_no_later_snapshot(setting):
    model, later = fitted(setting), renamed(planted(setting)[12:], 4)
    dyads = ~np.eye(48, dtype=bool)
    if later.bipartite:
        dyads = later.sides[:, None] != later.sides
    logs = []
    for t in (1, 2, 3):
        proba, present = model.forecast(later[:t]), later.active[t]
        assert_array_equal(proba > 0, dyads)
        outcome = np.where(later[t].toarray() != 0, proba, 1 - proba)
        logs.extend(np.log(outcome[dyads & np.outer(present, present)]))
    assert model.score(later) == pytest.approx(np.mean(logs))


def test_a_forecast_follows_the_activities_and_many_nodes_are_scored_in_groups(
    monkeypatch,
):
    net = planted("hubs")
    model = fit(net[TIMES == 0], degree_corrected=True)
    labels, activity = model.node_labels_, model.activity_
    rates = model.block_means_[labels][:, labels, 0] * np.outer(activity, activity)
    assert_allclose(model.forecast(), -np.expm1(-rates) * (1 - np.eye(48)))
    exact = model.score(net[:2])
    monkeypatch.setattr(_forecast, "_MOST_GROUPS", 36)
    assert model.score(net[:2]) == pytest.approx(exact, abs=2e-3)
    assert model.score(net[:2]) != exact


@each_setting
def test_a_sample_is_fitted_alike(setting):
    model = fitted(setting)
    net, labels = model.sample(20, random_state=0)
    assert net.bipartite == planted(setting).bipartite
    again = fit(net, **SETTINGS[setting][0])
    assert adjusted_rand_score(again.node_labels_, labels[0]) == 1
    order = labels[0, np.unique(again.node_labels_, return_index=True)[1]]
    first = model.predict_time(net)[np.unique(again.time_labels_, return_index=True)[1]]
    for name in ("block_means_", "value_std_", "category_proba_"):
        if hasattr(model, name) and not hasattr(model, "activity_"):
            expected = getattr(model, name)[np.ix_(order, order, first)]
            assert_allclose(getattr(again, name), expected, rtol=0.15, atol=0.4)
    if hasattr(model, "activity_"):
        assert np.corrcoef(model.activity_.ravel(), again.activity_.ravel())[0, 1] > 0.9


def test_gaussian_estimates_and_cl_bic():
    net = planted("gaussian")[:10]
    model = fit(net, emission="gaussian", **PRIORS)
    (centre, weight, shape, rate), log_likelihood, complexity = VALUE_PRIOR, 0, 0
    for block, rows in values_by_block(
        net, model.node_labels_, model.time_labels_
    ).items():
        t, x = rows[:, 0], rows[:, 1]
        edge, values = x != 0, x[x != 0]
        n, proba = len(values), (PAIR[0] + edge.sum()) / (sum(PAIR) + len(x))
        mean = (weight * centre + values.sum()) / (weight + n)
        assert model.value_means_[block] == pytest.approx(mean)
        assert model.block_means_[block] == pytest.approx(proba * mean)
        assert model.value_std_[block] == pytest.approx(values.std(), rel=0.05)
        variance = (2 * rate + n * values.var()) / (2 * shape + n)
        log_likelihood += stats.bernoulli.logpmf(edge, edge.mean()).sum()
        log_likelihood += stats.norm.logpdf(values, values.mean(), variance**0.5).sum()
        for when, y, spread in [
            (t, edge, edge.var()),
            (t[edge], values, variance),
            (t[edge], (values - values.mean()) ** 2, 2 * variance**2),
        ]:
            scores = np.bincount(when.astype(int), y - y.mean())
            complexity += scores @ scores / (len(y) * spread)
    expected = -2 * log_likelihood + complexity * np.log(10 * 24 * 47)
    assert model.cl_bic(net) == pytest.approx(expected)


def test_categorical_estimates_and_cl_bic():
    model, net = fitted("categorical"), planted("categorical")[:10]
    assert model.categories_.tolist() == [-1, 2]
    log_likelihood = complexity = 0
    for block, rows in values_by_block(
        net, model.node_labels_, model.time_labels_
    ).items():
        t, x = rows[:, 0].astype(int), rows[:, 1]
        expected = (np.sum(x == 2) + 0.5) / (np.sum(x != 0) + 1)
        assert model.category_proba_[block] == pytest.approx([1 - expected, expected])
        for when, y in (t, x != 0), (t[x != 0], x[x != 0] == 2):
            log_likelihood += stats.bernoulli.logpmf(y, y.mean()).sum()
            scores = np.bincount(when, y - y.mean())
            complexity += scores @ scores / (len(y) * y.var())
    expected = -2 * log_likelihood + complexity * np.log(10 * 24 * 24)
    assert model.cl_bic(net) == pytest.approx(expected)
    sides = model.summary()["side"].to_numpy()
    assert_array_equal(model.edge_proba_[:, :, 0] > 0, sides[:, None] != sides)


def test_the_criteria_of_a_degree_corrected_fit():
    net = planted("hubs")[:4]
    model = fit(net, degree_corrected=True, **PRIORS)
    both, activity = (model.node_labels_, model.time_labels_), model.activity_
    # Each activity is a posterior mean, given the node's degree and its chances.
    degrees = net.toarray().sum(axis=(0, 1))
    chances = (degrees + 1) / activity - 1
    rate = degrees.sum() / (activity.sum() ** 2 - activity @ activity)
    assert chances == pytest.approx(rate * (activity.sum() - activity), rel=1e-3)
    price = gammaln(degrees + 1) - (degrees + 1) * np.log(chances + 1)
    price -= degrees * np.log(activity) - activity * chances
    expected = naive_icl(net, *both, "poisson", activity=(activity, activity))
    assert model.icl(net) == pytest.approx(expected + price.sum())
    log_likelihood, complexity = 0, 48
    for rows in values_by_block(net, *both, (activity, activity)).values():
        t, x, exposure = rows.T
        means = exposure * x.sum() / exposure.sum()
        log_likelihood += stats.poisson.logpmf(x, means).sum()
        complexity += np.sum(np.bincount(t.astype(int), x - means) ** 2) / x.sum()
    expected = -2 * log_likelihood + complexity * np.log(4 * 24 * 47)
    assert model.cl_bic(net) == pytest.approx(expected)


def test_icl_tells_whether_to_correct_for_degree():
    for setting in ("hubs", "presence"):
        net = planted(setting)[:10]
        plain, corrected = (fit(net, degree_corrected=flag) for flag in (False, True))
        assert (corrected.icl_ > plain.icl_) == (setting == "hubs")


def test_a_sample_of_positive_values_may_be_signed():
    model = fit(np.abs(planted("gaussian")[:2].toarray()), emission="gaussian")
    net = model.sample(2, random_state=0)[0]
    assert net.signed
    assert net.toarray().min() < 0


def test_the_unit_of_gaussian_values_changes_nothing():
    model, X = fitted("gaussian"), planted("gaussian")[:10].toarray()
    other = fit(np.where(X, 1e-90 * X + 1e-85, 0), emission="gaussian")
    assert_array_equal(other.labels_, model.labels_)
    assert_allclose(other.value_std_, 1e-90 * model.value_std_)


@pytest.mark.parametrize("corrected", [False, True])
def test_a_node_that_is_never_present_has_no_cluster(corrected):
    active = np.ones((6, 8), dtype=bool)
    active[:, 3] = active[1] = False
    net = random_network(0, False, active=active)
    model = fit(net, n_clusters=2, degree_corrected=corrected)
    kept = np.delete(np.delete(net.toarray(), 3, 1), 3, 2)
    kept = DynamicNetwork.from_snapshots(kept, active=np.delete(active, 3, 1))
    assert model.node_labels_[3] == -1
    assert model.icl_ == fit(kept, n_clusters=2, degree_corrected=corrected).icl_
    assert_allclose(model.predict_proba(net).sum(axis=2), active)
    assert_array_equal(model.sample(2, 0)[0].active, active[[0, 0]])
    assert np.isfinite([model.score(net), model.cl_bic_]).all()
    assert model.predict(random_network(1, False)).min() >= 0


def test_summary_shows_no_rate_for_a_cluster_without_dyads():
    X = np.zeros((3, 9, 9), dtype=int)
    X[:, 0, 1:] = X[:, 1:, 0] = 5
    rates = fit(X).summary()["rate_in_time_0"]
    assert rates[0] < 0.02
    assert np.isnan(rates[1])


def test_probabilities_are_the_exact_posterior(monkeypatch):
    monkeypatch.setattr(_posterior, "_MOST_SWEEPS", 4000)
    net = random_network(3, True, n_snapshots=3, n_nodes=7)
    params = {"n_clusters": 2, "n_time_clusters": 2, "cluster_prior": 12}
    model = fit(net, emission="bernoulli", **params, **PRIORS)
    # Each partition once, numbered to agree best with the fit.
    fitted = model.node_labels_
    nodes = [z for z in product((0, 1), repeat=7) if np.ptp(z) and sum(z == fitted) > 3]
    values = [[naive_icl(net, z, y, "bernoulli", 12) for y in np.eye(3)] for z in nodes]
    expected = softmax(values).sum(axis=1) @ nodes
    assert model.predict_proba(net)[0, :, 1] == pytest.approx(expected, abs=0.02)


def test_probabilities_of_weak_clusters_in_bursty_counts_are_calibrated():
    rng, labels, found = np.random.default_rng(0), np.arange(60) % 3, []
    rates = 0.1 + 0.12 * (labels[:, None] == labels)
    for _ in range(12):
        X = np.triu(rng.poisson(rng.gamma(rates / 2, 2, (24, 60, 60))), 1)
        X += X.swapaxes(1, 2)
        model = fit(X[:12], n_clusters=3, n_time_clusters=1)
        for proba in model.predict_proba(X[:12])[0], model.predict_proba(X[12:])[0]:
            names = np.array(list(permutations(range(3))))
            hits = names[:, proba.argmax(axis=1)] == labels
            found.append([proba.max(axis=1), hits[hits.sum(axis=1).argmax()]])
    for said, right in np.hstack(found[::2]), np.hstack(found[1::2]):
        sure = said > 0.8
        assert sure.sum() > 100
        assert right[sure].mean() == pytest.approx(said[sure].mean(), abs=0.05)


def test_the_progress_bar_shows_the_criterion(capsys):
    model = fit(planted("hubs")[:4], degree_corrected=True, verbose=1)
    assert f"ICL={model.icl_:,.0f}, K=4, D=2" in capsys.readouterr().err


def test_a_new_category_counts_as_an_edge():
    model, later = fitted("categorical"), planted("categorical")[10:]
    X = later.toarray()
    X[:, 0], X[:, :, 0] = 7 * (X[:, 0] != 0), 7 * (X[:, :, 0] != 0)
    with pytest.warns(UserWarning, match="value 7, which is not among"):
        assert model.score(X) == pytest.approx(model.score(later), abs=1e-6)


@pytest.mark.parametrize(
    ("setting", "params", "message"),
    [
        ("presence", {"emission": "gaussian"}, "every edge has the value 1"),
        ("gaussian", {"emission": "categorical"}, "at most 64 different"),
        ("gaussian", {"emission": "bernoulli"}, "negative values"),
        ("hubs", {"emission": "bernoulli", "degree_corrected": True}, "is for counts"),
        ("hubs", {"value_prior": (0, 1, 1)}, "four numbers"),
        ("hubs", {"value_prior": (0, 0, 1, 1)}, "four numbers"),
        ("hubs", {"emission": "gaussian", "value_prior": (1e9, 1, 1, 1)}, "too far"),
        ("bipartite hubs", {"n_clusters": 1}, "a cluster for each side"),
        ("bipartite hubs", {"init": LABELS // 2}, "both sides"),
    ],
)
def test_refusals(setting, params, message):
    with pytest.raises(ValueError, match=message):
        fit(planted(setting), **params)


@pytest.mark.parametrize("init", ["random", "spectral", "hierarchical"])
@pytest.mark.parametrize("n_clusters", [2, 7])
def test_no_cluster_mixes_the_sides(init, n_clusters):
    net = random_network(0, False, n_nodes=9, sides=(np.arange(9) > 6).astype(int))
    labels = fit(net, n_clusters=n_clusters, init=init).node_labels_
    assert len(set(labels[:7])) + len(set(labels[7:])) == n_clusters == labels.max() + 1
    with pytest.raises(ValueError, match="both sides"):
        TemporalSBM().icl(net, np.zeros(9), np.zeros(6))
