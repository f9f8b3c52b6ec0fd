"""The edge distributions and their kernel functions, against naive formulas."""

import pickle

import numpy as np
import pytest
from scipy import stats

from sklearn_dynsbm import DynamicNetwork
from sklearn_dynsbm._greedy._emissions import Activity, estimate_activity

from .emission_oracle import EMISSIONS, naive_marginal, random_values

each_emission = pytest.mark.parametrize("name", EMISSIONS)


def record(name, values):
    """Return the exposure and the statistics of one block."""
    edges = values[values != 0]
    sums = EMISSIONS[name].sum_by(np.zeros(len(edges), dtype=int), edges, 1)
    return np.append(len(values), sums)


def star(values):
    X = np.zeros((len(values) + 1,) * 2)
    X[0, 1:] = values
    return DynamicNetwork.from_snapshots(X, directed=True, signed=True)


def naive_log_likelihood(name, values, parameters):
    shown = EMISSIONS[name].attributes(parameters)
    if name == "poisson":
        return stats.poisson.logpmf(values, shown["block_means_"]).sum()
    edges = values[values != 0]
    total = stats.bernoulli.logpmf(values != 0, parameters[0]).sum()
    if name == "gaussian":
        law = stats.norm(shown["value_means_"], shown["value_std_"])
        total += law.logpdf(edges).sum()
    if name == "categorical":
        position = np.searchsorted(shown["categories_"], edges)
        total += np.log(shown["category_proba_"][position]).sum()
    return total


@each_emission
@pytest.mark.parametrize("largest", [0, 20, 1000])
def test_marginal_predictive_and_weights(name, largest):
    emission, rng = EMISSIONS[name], np.random.default_rng(0)
    law = pickle.loads(pickle.dumps(emission.law(largest)))
    for n_old in (0, 1, 9, 60):
        old, new = random_values(name, rng, n_old), random_values(name, rng, 14)
        block, added = record(name, old), record(name, new)
        marginal, weights, predictive = law.evaluate(block, added)
        expected = naive_marginal(name, old)
        assert marginal + emission.log_constant(star(old)) == pytest.approx(expected)
        constant = emission.log_constant(star(new))
        expected = naive_marginal(name, np.append(old, new)) - expected
        assert predictive + constant == pytest.approx(expected)
        parameters = emission.estimate(block[1:], block[0])
        assert weights == pytest.approx(emission.weights(parameters))
        expected = naive_log_likelihood(name, new, parameters)
        assert weights @ np.roll(added, -1) + constant == pytest.approx(expected)


def test_counts_with_real_exposures():
    emission, counts, exposures = EMISSIONS["poisson"], [3, 0, 1], [0.3, 1.4, 2.5]
    law = emission.law(100, whole=False)
    marginal, _, predictive = law.evaluate(np.array([1.7, 3]), np.array([2.5, 1]))
    constant = np.log(exposures) @ counts - np.log(6)
    expected = naive_marginal("poisson", counts, exposures)
    assert marginal + predictive + constant == pytest.approx(expected)


@each_emission
def test_drawn_parameters_average_to_the_predictive(name):
    emission, rng = EMISSIONS[name], np.random.default_rng(1)
    old = random_values(name, rng, 12)
    block, new = record(name, old), np.array([0, 1.0, 1.0])
    blocks = np.tile(block[:, None], 100_000)
    weights = emission.weights(emission.draw_parameters(rng, blocks[1:], blocks[0]))
    average = np.log(np.exp(np.roll(record(name, new), -1) @ weights).mean())
    expected = naive_marginal(name, np.append(old, new)) - naive_marginal(name, old)
    assert average + emission.log_constant(star(new)) == pytest.approx(
        expected, abs=0.02
    )


@each_emission
def test_a_sample_gives_back_its_parameters(name):
    emission, rng = EMISSIONS[name], np.random.default_rng(2)
    blocks = np.array([record(name, random_values(name, rng, 20)) for _ in range(4)]).T
    parameters = emission.estimate(blocks[1:], blocks[0])
    classes = np.arange(400) % 2
    keys, values = emission.sample(rng, classes, parameters.reshape(-1, 2, 2), True)
    sums = emission.sum_by(keys // 400 % 2 * 2 + keys % 2, values, 4)
    pairs = 200 * np.array([199, 200, 200, 199])
    assert emission.estimate(sums, pairs) == pytest.approx(parameters, 0.04, 0.02)


@pytest.mark.parametrize("directed", [False, True])
def test_counts_are_drawn_in_proportion_to_activity(directed):
    rng, classes = np.random.default_rng(0), np.array([0, 1, 0, -1, 1])
    sends = np.array([0.3, 1.0, 2.5, 1.0, 5.0])
    activity = Activity(sends, sends[::-1] if directed else sends)
    rates = 1e6 * np.array([[[1, 0.2], [0.2, 3]]])
    keys, counts = EMISSIONS["poisson"].sample(rng, classes, rates, directed, activity)
    expected = rates[0][classes][:, classes] * np.outer(*activity[:2]) * (1 - np.eye(5))
    expected[3] = expected[:, 3] = 0
    expected = expected if directed else np.triu(expected)
    assert np.bincount(keys, counts, 25) == pytest.approx(expected.ravel(), rel=0.02)


@pytest.mark.parametrize("kind", ["undirected", "directed", "bipartite"])
def test_activity_is_recovered_from_hubs_and_from_visitors_on_quiet_days(kind):
    rng, sides = np.random.default_rng(0), np.arange(8) % 2
    sends, receives = rng.lognormal(size=(2, 8))
    receives = receives if kind == "directed" else sends
    active = np.ones((3, 8), dtype=bool)
    active[1:, 0] = active[0, 5] = False
    X = np.outer(sends, receives) * [[[1e4]], [[1e6]], [[3e5]]] * (1 - np.eye(8))
    X = X.round() * active[:, None] * active[:, :, None]
    options = {"active": active, "directed": kind == "directed"}
    if kind == "bipartite":
        X, options["sides"] = X * (sides[:, None] != sides), sides
    found = estimate_activity(DynamicNetwork.from_snapshots(X, **options), active)
    ratio = np.outer(*found[:2]) / np.outer(sends, receives)
    assert ratio[X[1] + X[0] > 0] == pytest.approx(ratio[0, 1], rel=0.01)
    assert 0.5 < found.sends.mean() < 2
