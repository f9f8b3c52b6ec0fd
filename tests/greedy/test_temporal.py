"""TemporalSBM and its simulator, as a user sees them."""

from math import log

import numpy as np
import pytest
from scipy import stats
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import adjusted_rand_score

from sklearn_dynsbm import DynamicNetwork, TemporalSBM, read_edgelist
from sklearn_dynsbm._greedy import _search
from sklearn_dynsbm.datasets import make_temporal_sbm

from .emission_oracle import EMISSIONS, PAIR, PRIORS
from .temporal_oracle import naive_icl, random_network, values_by_block

FLIPPING = np.dstack([1 + np.eye(2), 2 - np.eye(2)])
both_emissions = pytest.mark.parametrize("emission", ["poisson", "bernoulli"])
both_directions = pytest.mark.parametrize("directed", [False, True])


def draw(*args, seed=0, **kwargs):
    net, labels, params = make_temporal_sbm(
        *args, return_params=True, random_state=seed, **kwargs
    )
    return net, labels[0], params.time_labels


def fit(net, **params):
    return TemporalSBM(**{"n_init": 1, "random_state": 0} | params).fit(net)


def same(a, b):
    return adjusted_rand_score(a, b) == 1


def recovers(model, labels, times):
    return same(model.node_labels_, labels) and same(model.time_labels_, times)


@pytest.fixture(scope="module")
def uneven():
    """A model of 30 snapshots with no symmetry in its rates, and 10 more of them."""
    rates = np.random.default_rng(0).gamma(2, 0.2, (3, 3, 2))
    net, labels, times = draw(40, 40, 3, 2, rates=rates, directed=True)
    model = fit(net[:30])
    assert recovers(model, labels, times[:30])
    renamed = np.empty(2, dtype=int)
    renamed[times[:30]] = model.time_labels_
    return model, net[30:], renamed[times[30:]]


@pytest.mark.parametrize("emission", EMISSIONS)
@both_directions
def test_icl_is_the_papers(emission, directed):
    net = random_network(0, directed, name=emission)
    labels, times = [5, 1, 5, 9, 1, 5, 0, 9], [7, 2, 2, 7, 0, 2]
    model = TemporalSBM(
        emission=emission, cluster_prior=0.5, time_cluster_prior=2.0, **PRIORS
    )
    expected = naive_icl(net, labels, times, emission, 0.5, 2.0)
    assert model.icl(net, labels, times) == pytest.approx(expected)
    assert model.icl(net, np.tile(labels, (6, 1)), times) == pytest.approx(expected)


def test_the_default_prior_has_the_mean_of_the_data():
    net = random_network(0, True)
    both = np.arange(8) % 2, np.arange(6) % 3
    mean = net.toarray().sum() / (6 * 8 * 7)
    expected = TemporalSBM(rate_prior=(1, 1 / mean)).icl(net, *both)
    assert TemporalSBM().icl(net, *both) == pytest.approx(expected)


@both_emissions
@both_directions
def test_what_a_fit_reports_follows_from_its_labels(emission, directed):
    net, poisson = random_network(4, directed, 7, 9), emission == "poisson"
    model = fit(net, n_clusters=2, n_time_clusters=2, emission=emission, **PRIORS)
    labels, times = model.node_labels_, model.time_labels_
    assert model.icl(net) == pytest.approx(naive_icl(net, labels, times, emission))
    assert model.rates_ is model.block_means_

    log_likelihood = complexity = n_dyads = 0
    for block, rows in values_by_block(net, labels, times).items():
        t, x = rows[:, 0], rows[:, 1] if poisson else np.sign(rows[:, 1])
        assert model.block_means_[block] == pytest.approx(
            (PAIR[0] + x.sum()) / ((PAIR[1] if poisson else sum(PAIR)) + len(x))
        )
        law = (stats.poisson if poisson else stats.bernoulli)(x.mean())
        log_likelihood += law.logpmf(x).sum()
        n_dyads += len(x)
        scores = [(x - x.mean())[t == each].sum() for each in set(t)]
        regular = len(scores) > 1 and 0 < x.mean() < (np.inf if poisson else 1)
        complexity += np.square(scores).sum() / (len(x) * law.var()) if regular else 1
    expected = -2 * log_likelihood + complexity * log(n_dyads)
    assert model.cl_bic(net) == pytest.approx(expected)


def test_no_single_move_and_no_merge_improves_a_fit():
    net = random_network(5, True, 8, 12)
    model = fit(net)
    both, best = [model.node_labels_, model.time_labels_], model.icl(net)
    assert min(model.n_clusters_, model.n_time_clusters_) > 1
    for axis, labels in enumerate(both):
        changed = [
            *np.eye(len(labels), dtype=bool),
            *(labels == g for g in set(labels)),
        ]
        for chosen in changed:
            for target in set(labels):
                trial = both.copy()
                trial[axis] = np.where(chosen, target, labels)
                assert model.icl(net, *trial) <= best + 1e-6


@both_emissions
@both_directions
def test_planted_clusters_are_found(emission, directed):
    net, labels, times = draw(emission=emission, directed=directed)
    model = fit(net, emission=emission)
    assert recovers(model, labels, times)
    assert model.block_means_.shape == (3, 3, 3)
    assert (np.diff(np.bincount(model.time_labels_)) <= 0).all()
    assert np.array_equal(model.predict_time(net), model.time_labels_)


@pytest.mark.parametrize("strategy", ["times_first", "nodes_first", "alternating"])
@pytest.mark.parametrize("init", ["hierarchical", "spectral", "random"])
def test_each_strategy_works_from_each_start(strategy, init):
    net, labels, times = draw(30, 20, rates=(1, 0.2))
    assert recovers(fit(net, strategy=strategy, init=init), labels, times)


@pytest.mark.parametrize(
    ("n_nodes", "n_snapshots", "rates"),
    [(30, 30, FLIPPING), (400, 100, (FLIPPING - 2 / 3) / 200)],
    ids=["dense", "sparse"],
)
def test_clusters_that_the_sum_over_time_hides(n_nodes, n_snapshots, rates):
    times = np.arange(n_snapshots) % 2
    net, labels, _ = draw(n_nodes, n_snapshots, 2, 2, rates=rates, time_labels=times)
    assert recovers(fit(net), labels, times)


def test_more_clusters_than_the_search_starts_with():
    net, labels, times = draw(300, 10, 22, 2, rates=(0.4, 0.005))
    assert recovers(fit(net), labels, times)


def test_weak_clusters_in_a_dense_network():
    for seed in range(3):
        net, labels, times = draw(
            50, 50, 3, 1, rates=(2.15, 2), directed=True, seed=seed
        )
        model = fit(net)
        assert model.icl(net) >= model.icl(net, labels, times) - 1e-6


def test_no_structure_gives_one_cluster():
    model = fit(draw(30, 30, rates=2, time_contrast=1)[0])
    assert (model.n_clusters_, model.n_time_clusters_) == (1, 1)


@pytest.mark.parametrize("counts", [(1, 1), (2, 5), (5, 2), (12, 9)])
def test_given_numbers_of_clusters_are_kept(counts):
    model = fit(draw(12, 9)[0], n_clusters=counts[0], n_time_clusters=counts[1])
    assert (model.n_clusters_, model.n_time_clusters_) == counts
    assert model.block_means_.shape == (counts[0], *counts)


def test_a_given_start_may_have_any_number_of_clusters():
    net, labels, times = draw(40, 20, rates=(1, 0.2))
    for init in (np.arange(40), np.zeros(40), np.tile(labels, (20, 1))):
        assert recovers(fit(net, init=init, max_clusters=5), labels, times)


def test_caps_and_iteration_limits_warn(monkeypatch):
    net = draw(30, 20, rates=(1, 0.2))[0]
    with pytest.warns(UserWarning, match="max_clusters=2"):
        assert fit(net, max_clusters=2).n_clusters_ == 2
    with pytest.warns(UserWarning, match="max_time_clusters=2"):
        assert fit(net, max_time_clusters=2).n_time_clusters_ == 2
    # Refinement usually leaves the last sweeps nothing to do.
    monkeypatch.setattr(_search, "refine", lambda axes, report: None)
    noise = draw(1000, 2, 1, 1, rates=0.005)[0]
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        fit(noise, n_clusters=6, max_iter=1, init="random")


def test_huge_counts_settle():
    model = fit(random_network(0, True, scale=10**12))
    assert model.converged_
    assert np.isfinite(model.block_means_).all()


@pytest.mark.filterwarnings("ignore:No node of X was seen")
@pytest.mark.parametrize("n_new", [0, 30, 40])
def test_later_snapshots_and_new_nodes_are_placed(uneven, n_new):
    model, later, times = uneven
    ids = np.arange(40) + 100 * (np.arange(40) < n_new)
    later = DynamicNetwork.from_snapshots(later, nodes=ids)
    assert np.array_equal(model.predict_time(later), times)
    assert np.array_equal(model.predict(later), model.labels_[:10])


def test_one_snapshot_is_placed_by_its_likelihood(uneven):
    model, later, _ = uneven
    labels, off_diagonal = model.node_labels_[:4], ~np.eye(4, dtype=bool)
    X = later.toarray()[:, :4, :4]
    rates = model.block_means_[labels][:, labels]
    scores = stats.poisson.logpmf(X[..., None], rates)[:, off_diagonal].sum(axis=1)
    scores += np.log(np.bincount(model.time_labels_) + 1)
    assert np.array_equal(model.predict_time(X), scores.argmax(axis=1))


def test_forecasts_follow_the_order_of_time_clusters():
    times = np.arange(40) % 2
    net = draw(30, 40, 2, 2, rates=(0.3, 0.05), time_contrast=5, time_labels=times)[0]
    model = fit(net[:30])
    labels, order = model.node_labels_, model.time_labels_[:2]
    presence = 1 - np.exp(-model.block_means_[labels][:, labels][:, :, order])
    i, j = np.triu_indices(30, 1)
    # Time cluster 0 was followed by 1 all 15 times, and 1 by 0 all 14 times.
    after = np.array([[0.5, 15.5], [14.5, 0.5]]) / [[16], [15]]
    proba = presence[i, j] @ after.T
    assert model.forecast()[i, j] == pytest.approx(proba[:, 1])
    edges = net[31:].toarray()[:, i, j] > 0
    expected = stats.bernoulli.logpmf(edges, proba.T[times[30:39]]).mean()
    assert model.score(net[30:]) == pytest.approx(expected)


def test_forecasts_do_not_follow_an_order_that_is_chance():
    # Time cluster 1 comes after 6 of the 10 zeros, and after 4 of the 9 ones.
    times = np.array(list("00101100011010011101"), dtype=int)
    net = draw(30, 20, 1, 2, rates=0.2, time_contrast=9, time_labels=times)[0]
    model = fit(net)
    assert np.ptp([model.forecast(net[t : t + 1])[0, 1] for t in range(20)]) < 0.01


@pytest.mark.parametrize("n_new", [0, 10])
def test_a_forecast_reads_no_later_snapshot(uneven, n_new):
    model, later, _ = uneven
    ids = np.arange(40) + 100 * (np.arange(40) < n_new)
    later = DynamicNetwork.from_snapshots(later, nodes=ids)
    edges, off_diagonal = later.toarray() > 0, ~np.eye(40, dtype=bool)
    steps = [
        stats.bernoulli.logpmf(edges[t], model.forecast(later[:t]))[off_diagonal]
        for t in range(1, len(later))
    ]
    assert model.score(later) == pytest.approx(np.mean(steps))


def test_a_sample_has_the_fitted_rates(uneven):
    model = uneven[0]
    net, labels = model.sample(60, random_state=0)
    assert np.array_equal(labels[0], model.node_labels_)
    blocks = values_by_block(net, labels[0], model.predict_time(net))
    for block, pairs in blocks.items():
        assert np.mean(pairs, axis=0)[1] == pytest.approx(
            model.block_means_[block], abs=0.06
        )


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"n_time_clusters": 7}, "n_time_clusters=7 is more than the 6 snapshots"),
        ({"n_time_clusters": 0}, "n_time_clusters must be"),
        ({"max_time_clusters": 1.5}, "max_time_clusters must be"),
        ({"cluster_prior": 0}, "cluster_prior must be"),
        ({"time_cluster_prior": -1}, "time_cluster_prior must be"),
        ({"strategy": "A"}, "'times_first'"),
        ({"init": "ward"}, "'hierarchical'"),
        ({"init": [0, 1]}, r"init must have shape \(8,\)"),
        ({"init": np.full(8, -1)}, "Give every node a cluster"),
        ({"init": np.eye(6, 8)}, "changes over time"),
    ],
)
def test_bad_parameters(params, message):
    with pytest.raises(ValueError, match=message):
        TemporalSBM(**params).fit(random_network(0, False))


@pytest.mark.parametrize(
    ("labels", "time_labels", "message"),
    [
        (np.zeros(8), None, "Give time_labels"),
        (np.zeros(8), np.zeros(5), r"time_labels must have shape \(6,\)"),
        (np.zeros(8), np.full(6, -1), "Give every snapshot a cluster"),
        (np.zeros(8), list("aabbcc"), "time_labels must be integers"),
        (np.eye(6, 8), np.zeros(6), "changes over time"),
    ],
)
def test_bad_labels(labels, time_labels, message):
    with pytest.raises(ValueError, match=message):
        TemporalSBM().icl(random_network(0, False), labels, time_labels)


@both_emissions
def test_the_simulator_draws_at_its_rates(emission):
    net, labels, params = make_temporal_sbm(
        40,
        45,
        2,
        rates=(0.2, 0.1),
        time_contrast=4,
        emission=emission,
        return_params=True,
        random_state=0,
    )
    assert params.rates[0] == pytest.approx(np.outer([0.2, 0.1], [1, 2, 4]))
    blocks = values_by_block(net, labels[0], params.time_labels)
    assert len(blocks) == 9
    for block, pairs in blocks.items():
        assert np.mean(pairs, axis=0)[1] == pytest.approx(params.rates[block], abs=0.05)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"rates": FLIPPING}, r"ask for \(3, 3, 3\)"),
        ({"rates": np.arange(27).reshape(3, 3, 3)}, "symmetric"),
        ({"rates": 0.5, "emission": "bernoulli"}, "at most 1"),
        ({"time_labels": [0, 1]}, "each of the 50 snapshots"),
        ({"time_labels": np.full(50, 3)}, "from 0 to 2"),
        ({"time_contrast": 0}, "time_contrast"),
    ],
)
def test_the_simulator_refuses(params, message):
    with pytest.raises(ValueError, match=message):
        make_temporal_sbm(**params)


def test_hypertext(data_dir):
    path = data_dir / "hypertext2009" / "ht2009_contact_list.dat.gz"
    columns = {"time": 0, "source": 1, "target": 2, "directed": True}
    net = read_edgelist(path, bin_width=900, start=0, **columns)[:96]
    assert net.shape == (96, 113, 113)
    assert fit(net, rate_prior=(1, 1), n_init=2).icl(net) >= -30_850
