"""TransitionSBM and MarkovSBM, as users meet them."""

import json
from itertools import product
from math import lgamma

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from sklearn_dynsbm import DynamicNetwork, MarkovSBM, TransitionSBM, read_edgelist
from sklearn_dynsbm.datasets import make_markov_sbm, make_transition_sbm
from sklearn_dynsbm.metrics import adjusted_rand_score

from ..networks import noise
from . import markov_oracle as oracle
from .emission_oracle import PAIR

WITH_INACTIVE = np.array([[0.8, 0.1, 0.1], [0.05, 0.8, 0.15], [0.3, 0.3, 0.4]])
JEFFREYS = dict.fromkeys(["initial", "creation", "deletion"], (0.5, 0.5))
both_directions = pytest.mark.parametrize("directed", [False, True])


# By snapshot: the labels, with "-" for inactive, and the pairs' edges as the bits of a
# hexadecimal number. Last comes the ICL that GreedySBTM 1.0 gives them.
GREEDYSBTM = [
    (
        "110-01 111-11 110111",
        "250 4e49 5027",
        -44.1455484104615,
    ),
    (
        "01200221 21001221 22001220 20011220",
        "9009d84 461fb00 2c3465e c10ca0",
        -112.864310420918,
    ),
    (
        "-0004-02 --222222 4--22-24 4242222-",
        "d4808 7f2b 3000290 1cc1930",
        -92.3800781370497,
    ),
    (
        "22011001 0-010010 0100--11",
        "402964b 5a0706a 2708801",
        -79.8981121661851,
    ),
]


@pytest.mark.parametrize(("labels", "edges", "expected"), GREEDYSBTM)
def test_icl_equals_that_of_greedysbtm(labels, edges, expected):
    labels = np.array([["-0123456".index(c) - 1 for c in x] for x in labels.split()])
    X = np.zeros((*labels.shape, labels.shape[1]))
    i, j = np.triu_indices(labels.shape[1], 1)
    for snapshot, number in zip(X, edges.split(), strict=True):
        bits = [int(bit) for bit in f"{int(number, 16):0{len(i)}b}"]
        snapshot[i, j] = snapshot[j, i] = bits
    assert TransitionSBM().icl(X, labels=labels) == pytest.approx(expected, abs=1e-8)


def test_icl_equals_that_of_greedysbtm_on_larger_networks(data_dir):
    if not (path := data_dir.parent / "reference/transition_icl.json").exists():
        pytest.skip("needs the values that GreedySBTM computed")
    cases = json.loads(path.read_text())
    assert len(cases) == 6
    for case in cases:
        value = TransitionSBM().icl(np.array(case["adjacency"]), labels=case["labels"])
        assert value == pytest.approx(case["icl"], abs=1e-8)


def test_reality_mining(data_dir):
    net = read_edgelist(data_dir / "reality_mining/edges.csv")
    model = TransitionSBM(random_state=0).fit(net)
    assert model.memberships().shape == (1392, 96)
    assert model.icl(net) >= -142_400
    expected = oracle.icl(
        net.toarray().astype(int), model.labels_, JEFFREYS, 0.5, False
    )
    assert model.icl(net) == pytest.approx(expected, abs=1e-5)


@both_directions
def test_transition_criteria_and_estimates(directed):
    net, _ = make_transition_sbm(
        16, 6, 2, transition_proba=WITH_INACTIVE, directed=directed, random_state=0
    )
    priors = {"initial": (1, 2), "creation": (0.3, 4), "deletion": (2, 0.7)}
    params = {f"{name}_prior": prior for name, prior in priors.items()}
    model = TransitionSBM(n_clusters=2, transition_prior=1.5, random_state=0, **params)
    X, labels = net.toarray().astype(int), model.fit_predict(net)
    assert model.icl(net) == pytest.approx(oracle.icl(X, labels, priors, 1.5, directed))
    blocks = oracle.dyads_by_block(X, labels, directed, lagged=True)
    n_dyads = sum(map(len, blocks.values()))
    assert model.cl_bic(net) == pytest.approx(
        oracle.cl_bic(X, labels, directed, True, n_dyads)
    )
    for (regime, g, h), dyads in blocks.items():
        a, b = priors[regime]
        mean = (a + sum(x for _, x, _ in dyads)) / (a + b + len(dyads))
        assert getattr(model, f"{regime}_proba_")[g, h] == pytest.approx(mean)
    steps = np.full((3, 3), 1.5)
    np.add.at(steps, (labels[:-1], labels[1:]), 1)
    assert_allclose(model.transition_proba_, steps / steps.sum(axis=1, keepdims=True))


@both_directions
@pytest.mark.parametrize("emission", ["bernoulli", "poisson"])
def test_markov_criteria_and_estimates(directed, emission):
    net, _ = make_markov_sbm(
        14,
        5,
        2,
        block_means=(2, 0.3),
        transition_proba=WITH_INACTIVE,
        emission="poisson",
        directed=directed,
        random_state=0,
    )
    model = MarkovSBM(
        n_clusters=2,
        emission=emission,
        edge_prior=PAIR,
        rate_prior=PAIR,
        random_state=0,
    )
    labels, poisson = model.fit_predict(net), emission == "poisson"
    X = (net.toarray() if poisson else net.toarray() > 0).astype(int)
    expected = oracle.icl(X, labels, emission, 0.5, directed)
    assert model.icl(net) == pytest.approx(expected)
    blocks = oracle.dyads_by_block(X, labels, directed, lagged=False)
    n_dyads = sum(map(len, blocks.values()))
    expected = oracle.cl_bic(X, labels, directed, False, n_dyads, poisson)
    assert model.cl_bic(net) == pytest.approx(expected)
    for (_, g, h), dyads in blocks.items():
        mean = (PAIR[0] + sum(x for _, x, _ in dyads)) / (
            len(dyads) + sum(PAIR[poisson:])
        )
        assert model.block_means_[g, h] == pytest.approx(mean)


@both_directions
def test_simulated_parameters_are_recovered_and_sampled_again(directed):
    creation = np.array([[0.3, 0.02], [0.1 if directed else 0.02, 0.15]])
    net, truth, params = make_transition_sbm(
        120,
        25,
        2,
        creation_proba=creation,
        transition_proba=WITH_INACTIVE,
        directed=directed,
        return_params=True,
        random_state=0,
    )
    for _ in range(2):
        model = TransitionSBM(random_state=0).fit(net)
        assert adjusted_rand_score(truth, model.labels_) > 0.97
        order = np.argsort(-np.diag(model.creation_proba_))
        for name in ("initial_proba", "creation_proba", "deletion_proba"):
            assert_allclose(
                getattr(model, f"{name}_")[np.ix_(order, order)],
                params[name],
                atol=0.04,
            )
        order = [*order, 2]
        assert_allclose(
            model.transition_proba_[np.ix_(order, order)], WITH_INACTIVE, atol=0.08
        )
        net, truth = model.sample(25, random_state=1)


def test_clusters_that_differ_only_in_dynamics():
    rates = np.array([[0.8, 0.3], [0.3, 0.05]])
    net, truth = make_transition_sbm(
        60,
        15,
        2,
        initial_proba=0.5,
        creation_proba=rates,
        deletion_proba=rates,
        random_state=0,
    )
    labels = TransitionSBM(random_state=0).fit_predict(net)
    assert adjusted_rand_score(truth[1:], labels[1:]) > 0.97


def test_clusters_that_churn_until_the_sum_is_flat():
    net, truth = make_markov_sbm(
        200, 120, 4, block_means=(0.2, 0.02), transition_proba=0.85, random_state=0
    )
    assert adjusted_rand_score(truth, MarkovSBM(random_state=0).fit_predict(net)) > 0.95


@pytest.mark.parametrize("seed", range(3))
def test_sparse_clusters_whose_members_move_at_most_steps(seed):
    net, truth = make_markov_sbm(
        400, 20, 4, block_means=(0.056, 0.008), transition_proba=0.6, random_state=seed
    )
    labels = MarkovSBM(random_state=0).fit_predict(net)
    assert adjusted_rand_score(truth, labels, per_snapshot=True).mean() > 0.8


def test_more_clusters_than_the_search_starts_with():
    net, truth = make_markov_sbm(
        440, 4, 22, block_means=(0.7, 0.01), transition_proba=0.98, random_state=0
    )
    model = MarkovSBM(random_state=0).fit(net)
    assert model.n_clusters_ == 22
    assert adjusted_rand_score(truth, model.labels_) > 0.99


@pytest.mark.parametrize(
    "init",
    ["spectral", "windows", "activity", "kmeans", "random", "permuted", "merged"],
)
def test_each_start_reaches_the_true_labels(init):
    net, truth = make_transition_sbm(60, 12, transition_proba=0.95, random_state=0)
    given = {
        "permuted": np.vstack([truth[:5], (truth[5:9] + 1) % 3, truth[9:]]),
        "merged": truth // 2,
    }
    model = TransitionSBM(init=given.get(init, init), n_init=1, random_state=0).fit(net)
    assert model.icl(net) >= model.icl(net, labels=truth) - 1e-6


@pytest.mark.parametrize("n_clusters", [1, 2, 5, 12])
def test_exactly_as_many_clusters_as_asked(n_clusters):
    model = TransitionSBM(n_clusters=n_clusters, random_state=0).fit(noise(4, 12, 0.5))
    assert model.n_clusters_ == n_clusters


def test_what_inactive_means():
    X = noise(4, 10, 0.6)
    X[1, :2] = X[1, :, :2] = 0
    active = np.ones((4, 10), dtype=bool)
    active[1, 0] = False
    masked = DynamicNetwork.from_snapshots(X, active=active)
    for data, inactive, expected in [
        (X, "auto", [0, 1]),
        (X, "absent", []),
        (masked, "auto", [0]),
        (masked, "isolated", [0, 1]),
    ]:
        model = TransitionSBM(n_clusters=1, inactive=inactive).fit(data)
        assert np.flatnonzero(model.labels_[1] < 0).tolist() == expected
        assert len(model.transition_proba_) == 1 + bool(expected)


@both_directions
def test_forecast_sums_over_the_next_states(directed):
    net, _ = make_transition_sbm(
        20, 8, 2, transition_proba=WITH_INACTIVE, directed=directed, random_state=3
    )
    model = TransitionSBM(n_clusters=2, random_state=0).fit(net.with_active(None))
    last, X, steps = model.labels_[-1], net.toarray()[-1], model.transition_proba_
    assert (last < 0).any()
    expected = np.zeros((20, 20))
    for i, j, g, h in product(range(20), range(20), range(2), range(2)):
        known = 1 - model.deletion_proba_ if X[i, j] else model.creation_proba_
        proba = known if min(last[i], last[j]) >= 0 else model.initial_proba_
        expected[i, j] += (i != j) * steps[last[i], g] * steps[last[j], h] * proba[g, h]
    assert_allclose(model.forecast(), expected)


def test_moves_skip_inactive_spells():
    net, _ = make_markov_sbm(
        30,
        6,
        2,
        block_means=(0.9, 0.05),
        transition_proba=WITH_INACTIVE,
        random_state=0,
    )
    model = MarkovSBM(random_state=0).fit(net)
    expected = []
    for node, path in model.memberships().items():
        path = path[path >= 0]
        expected += [
            (t, node, g, h)
            for t, g, h in zip(path.index[1:], path, path.iloc[1:], strict=False)
            if g != h
        ]
    assert len(expected) > 5
    moves = model.moves()[["time", "node", "from", "to"]]
    assert list(moves.itertuples(index=False, name=None)) == sorted(expected)


def test_counts_past_two_to_the_31_dyads():
    n = 70_000
    ring = sparse.coo_array((np.ones(n), (np.arange(n), (np.arange(n) + 1) % n)))
    net = DynamicNetwork.from_snapshots([ring + ring.T] * 2)
    pairs = n * (n - 1) // 2
    assert pairs > 2**31

    def block(s, size):
        return (
            lgamma(s + 0.5)
            + lgamma(size - s + 0.5)
            - lgamma(size + 1)
            - 2 * lgamma(0.5)
        )

    model = TransitionSBM(n_clusters=1, init="random").fit(net)
    expected = block(n, pairs) + block(0, pairs - n) + block(0, n)
    assert model.icl(net) == pytest.approx(expected, abs=1e-3)
    assert model.initial_proba_[0, 0] == pytest.approx((n + 0.5) / (pairs + 1), 1e-12)
    p, q = 0.5 / (pairs - n + 1), 0.5 / (n + 1)
    expected = ((pairs - n) * np.log1p(-p) + n * np.log1p(-q)) / pairs
    assert model.score(net) == pytest.approx(expected, rel=1e-9, abs=0)


def test_bad_input():
    X = noise(3, 6, 0.6)
    with pytest.raises(ValueError, match=r"whole numbers.*snapshot 0.*nodes"):
        MarkovSBM(emission="poisson").fit(X / 2)
    assert_array_equal(
        MarkovSBM(random_state=0).fit_predict(X / 2),
        MarkovSBM(random_state=0).fit_predict(X),
    )
    with pytest.raises(ValueError, match="has an edge"):
        TransitionSBM().icl(X, labels=[-1, 0, 0, 0, 0, 0])
    with pytest.raises(ValueError, match="shape"):
        TransitionSBM().icl(X, labels=[0, 1])
    with pytest.raises(ValueError, match="init must have shape"):
        TransitionSBM(init=[0, 1]).fit(X)
    with pytest.raises(ValueError, match="symmetric"):
        make_markov_sbm(n_clusters=2, block_means=[[0.1, 0.2], [0.3, 0.4]])


def test_many_small_sparse_groups_reach_the_icl_of_the_truth():
    density = np.array([0.4, 0.003])
    net, truth = make_transition_sbm(
        800,
        4,
        40,
        initial_proba=density,
        creation_proba=density,
        deletion_proba=0.6,
        transition_proba=0.98,
        random_state=0,
    )
    model = TransitionSBM(max_clusters=80, n_init=1, random_state=0).fit(net)
    assert model.icl(net) >= model.icl(net, np.where(model.labels_ < 0, -1, truth))


def test_alike_clusters_do_not_trade_labels_at_every_step():
    net, truth = make_markov_sbm(60, 6, 2, block_means=(0.6, 0.05), random_state=0)
    trading = (truth + np.arange(6)[:, None]) % 2
    assert abs(MarkovSBM().icl(net, trading) - MarkovSBM().icl(net, truth)) < 3
    labels = MarkovSBM(init=trading, random_state=0).fit_predict(net)
    assert adjusted_rand_score(truth, labels) == 1


def test_unlike_clusters_may_trade_members_at_every_step():
    means = [[0.8, 0.05], [0.05, 0.4]]
    net, truth = make_markov_sbm(
        60, 6, 2, block_means=means, transition_proba=0, random_state=0
    )
    assert adjusted_rand_score(truth, MarkovSBM(random_state=0).fit_predict(net)) == 1


def test_running_out_of_sweeps_warns():
    params = {"n_clusters": 6, "random_state": 0}
    X = noise(8, 12)
    assert TransitionSBM(**params).fit(X).n_iter_ > 1
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        model = TransitionSBM(max_iter=1, **params).fit(X)
    assert not model.converged_


@pytest.mark.parametrize(
    ("cls", "seed"),
    [(MarkovSBM, 4), (MarkovSBM, 14), (TransitionSBM, 10), (TransitionSBM, 12)],
)
def test_auto_finds_overlapping_groups(cls, seed):
    net, truth = oracle.overlapping(cls, seed)
    told = cls(n_clusters=3, init=truth, n_init=1, random_state=0).fit(net)
    model = cls(random_state=seed).fit(net)
    assert model.n_clusters_ == 3
    assert model.icl_ > told.icl_ - 10


def test_mirrored_snapshots_are_mended():
    net, truth = make_transition_sbm(
        100,
        300,
        2,
        initial_proba=[[0.53, 0.001], [0.001, 0.8]],
        creation_proba=[[0.999, 0.001], [0.001, 0.001]],
        deletion_proba=[[0.01, 0.999], [0.999, 0.84]],
        transition_proba=np.tile([0.1, 0.1, 0.8], (3, 1)),
        random_state=0,
    )
    # Every third snapshot has the same groups under other names.
    start = np.where(truth < 0, -1, truth + 2 * (np.arange(300)[:, None] % 3 == 0))
    for init in ("auto", start):
        model = TransitionSBM(init=init, n_init=1, random_state=0).fit(net)
        assert model.icl_ >= model.icl(net, truth) - 10


def test_summary_counts_no_idle_spell_as_leaving_and_shows_no_prior():
    chain = [[0.5, 0, 0.5], [0, 0.5, 0.5], [0.25, 0.25, 0.5]]
    net, _ = make_transition_sbm(80, 8, 2, transition_proba=chain, random_state=0)
    assert (TransitionSBM(random_state=0).fit(net).summary()["stay_proba"] > 0.95).all()
    table = TransitionSBM(n_clusters=2, random_state=0).fit(net[:1]).summary()
    assert (
        table[["stay_proba", "creation_proba", "deletion_proba"]].isna().all(axis=None)
    )
    assert table["initial_proba"].notna().all()


def test_progress_shows_the_criterion(capsys):
    net, _ = make_markov_sbm(
        40, 4, 2, emission="poisson", block_means=(2, 0.2), random_state=0
    )
    model = MarkovSBM(emission="poisson", n_init=1, verbose=1, random_state=0).fit(net)
    assert f"ICL={model.icl_:,.0f}, K=2" in capsys.readouterr().err


def test_the_warning_at_the_cap_says_what_to_do():
    fresh, _ = make_markov_sbm(60, 6, 4, block_means=(0.6, 0.05), random_state=0)
    lasting, _ = make_transition_sbm(
        60, 6, 2, deletion_proba=0.05, creation_proba=0.01, random_state=0
    )
    weight = np.geomspace(0.03, 1, 80)
    hubs = noise(6, 80, np.outer(weight, weight))
    partners = noise(12, 60, 0.5) * noise(1, 60, 0.2, seed=1)
    for cls, X, advice in [
        (MarkovSBM, fresh, "Raise it to allow more"),
        (TransitionSBM, fresh, "Raise it to allow more"),
        (MarkovSBM, lasting, "or TransitionSBM"),
        (TransitionSBM, partners, "meet again.*CommunitySBM"),
        (MarkovSBM, hubs, "degree_corrected"),
    ]:
        most = 4 if X is fresh or X is hubs else 1
        with pytest.warns(UserWarning, match=f"max_clusters={most}.*{advice}"):
            cls(max_clusters=most, inactive="absent", random_state=0).fit(X)


def test_chance_isolation_is_noticed_and_real_idleness_is_not():
    sparse_means = {"block_means": (0.03, 0.002), "random_state": 0}
    net, _ = make_markov_sbm(150, 10, 3, transition_proba=0.98, **sparse_means)
    with pytest.warns(UserWarning, match='chance.*inactive="absent"'):
        MarkovSBM(n_clusters=3, n_init=1, random_state=0).fit(net)
    idle = [[0.4, 0, 0.6], [0, 0.4, 0.6], [0.2, 0.2, 0.6]]
    net, _ = make_markov_sbm(300, 10, 2, transition_proba=idle, **sparse_means)
    MarkovSBM(n_clusters=2, n_init=1, random_state=0).fit(net.with_active(None))


@both_directions
@pytest.mark.parametrize("cls", [MarkovSBM, TransitionSBM])
def test_a_sparse_sample_gives_the_same_figures_again(cls, directed):
    density = 0.005 / (1 + directed)
    net, _ = make_transition_sbm(
        300,
        12,
        1,
        initial_proba=density,
        creation_proba=density / 2,
        deletion_proba=0.5,
        directed=directed,
        random_state=0,
    )
    model = cls(n_clusters=1, inactive="isolated").fit(net)
    drawn, labels = model.sample(random_state=0)
    again = clone(model).fit(drawn)
    assert_array_equal(again.labels_, labels)
    assert_allclose(again.summary(), model.summary(), rtol=0.08)
    assert_allclose(again.transition_proba_[0], model.transition_proba_[0], atol=0.03)


@both_directions
@pytest.mark.parametrize("form", ["pairs", "matrices"])
def test_priors_by_block(form, directed):
    net, truth = make_transition_sbm(
        24, 5, 2, transition_proba=WITH_INACTIVE, directed=directed, random_state=0
    )
    priors = JEFFREYS | {"creation": ((3, 1), (7, 30)), "deletion": (2, (4, 1))}
    delta = (8, 1)
    if form == "matrices":
        a = [[3, 1], [1 + directed, 0.4]]
        priors, delta = priors | {"initial": (a, 2)}, 1 + np.arange(9).reshape(3, 3)
    params = {f"{name}_prior": prior for name, prior in priors.items()}
    model = TransitionSBM(
        n_clusters=2, transition_prior=delta, random_state=0, **params
    )
    X, labels = net.toarray().astype(int), model.fit_predict(net)
    others = [truth, np.where(truth < 0, -1, 1 - truth), np.where(truth < 0, -1, 1)]
    for each in (labels, *others):
        expected = oracle.icl(X, each, priors, delta, directed)
        assert model.icl(net, each) == pytest.approx(expected)
        assert model.icl_ >= expected - 1e-6
    for (regime, g, h), dyads in oracle.dyads_by_block(
        X, labels, directed, True
    ).items():
        a, b = (oracle.at(value, g, h) for value in priors[regime])
        mean = (a + sum(x for _, x, _ in dyads)) / (a + b + len(dyads))
        assert getattr(model, f"{regime}_proba_")[g, h] == pytest.approx(mean)
    assert_allclose(model.predict_proba(net).sum(axis=2), labels >= 0)


def test_a_matrix_prior_numbers_the_clusters():
    group = np.arange(40) // 28
    X = noise(3, 40, np.array([[0.3, 0.05], [0.05, 0.9]])[group][:, group])
    prior = ([[9, 1], [1, 3]], [[1, 9], [9, 7]])
    model = TransitionSBM(n_clusters=2, initial_prior=prior, random_state=0).fit(X)
    assert_array_equal(model.node_labels_, 1 - group)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"creation_prior": (np.ones((3, 3)), 1)}, "Set n_clusters"),
        ({"creation_prior": ([[1, 2], [3, 4]], 1)}, "symmetric"),
        ({"creation_prior": ([1, 2, 3], 1)}, "creation_prior must"),
        ({"creation_prior": ([[1, 2], [3]], 1)}, "creation_prior must"),
        ({"transition_prior": (1, 0)}, "transition_prior must"),
        ({"transition_prior": np.ones((2, 2))}, "inactive"),
    ],
)
def test_bad_priors(params, message):
    with pytest.raises(ValueError, match=message):
        TransitionSBM(n_clusters=2, **params).fit(noise(3, 8, 0.15))
