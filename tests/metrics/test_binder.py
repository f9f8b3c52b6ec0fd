import tracemalloc

import numpy as np
import pytest

from sklearn_dynsbm.metrics import _binder, adjusted_rand_score, binder_partition

from ..mcmc.dirichlet_oracle import partitions


def together(labels):
    labels = np.asarray(labels)
    return labels[..., :, None] == labels[..., None, :]


def loss(labels, draws):
    return np.abs(together(labels) - together(draws).mean(axis=0)).sum(axis=(-2, -1))


def noisy_draws(truth, n_draws, noise, seed=0):
    """Scramble some labels, and number the clusters of each draw differently."""
    rng = np.random.default_rng(seed)
    shape, n_names = (n_draws, len(truth)), truth.max() + 2
    draws = np.where(
        rng.random(shape) < noise, rng.integers(n_names, size=shape), truth
    )
    return np.array([rng.permutation(n_names)[row] for row in draws])


@pytest.mark.parametrize("noise", [0.3, 0.6, 0.9])
def test_finds_the_minimum_over_all_partitions(noise):
    listed = np.array(partitions(7))
    for seed in range(10):
        draws = noisy_draws(np.arange(7) % 2, 15, noise, seed)
        best = loss(listed, draws).min()
        assert loss(binder_partition(draws), draws) == pytest.approx(best)


def test_recovers_a_partition_that_no_draw_is():
    truth = np.repeat([0, 1, 2], [30, 20, 10])
    draws = noisy_draws(truth, 100, 0.25)
    assert max(adjusted_rand_score(truth, row) for row in draws) < 0.9
    assert np.array_equal(binder_partition(draws), truth)


def test_merges_clusters_that_no_single_move_would_join():
    halves = np.repeat([0, 1], 10)
    rows, counts = _binder._name_clusters([halves] * 2 + [0 * halves] * 3)
    assert (
        len(set(_binder._Search(rows, counts.sum(), halves, 5).descend().labels)) == 1
    )


def test_names_chains_and_chunks_change_nothing(monkeypatch):
    draws = noisy_draws(np.arange(40) % 3, 60, 0.3)
    expected = binder_partition(draws)
    for same in (draws * 10**12, draws.astype(float), draws.reshape(3, 20, 40)):
        assert np.array_equal(binder_partition(same), expected)
    monkeypatch.setattr(_binder, "_WORK", 1000)
    assert np.array_equal(binder_partition(draws.astype(np.uint8)), expected)


def test_max_clusters_binds():
    draws = noisy_draws(np.arange(30) % 6, 50, 1)
    assert binder_partition(draws).max() == 29
    assert binder_partition(draws, max_clusters=4).max() == 3
    assert binder_partition([np.arange(150)]).max() == 149


def test_memory_follows_the_items_not_their_pairs():
    truth = np.arange(20_000) % 4
    draws = noisy_draws(truth, 20, 0.05)
    tracemalloc.start()
    found = binder_partition(draws)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert adjusted_rand_score(truth, found) == 1
    assert peak < 10 * draws.nbytes


@pytest.mark.parametrize("shape", [(7, 70), (33_000, 3)])
def test_co_clustering(shape):
    draws = np.random.default_rng(0).integers(2, size=shape, dtype=np.int16)
    np.testing.assert_allclose(_binder.co_clustering(draws), together(draws).mean(0))


@pytest.mark.parametrize(
    ("draws", "message"),
    [
        ([0, 1, 1], "must have shape"),
        (np.empty((0, 3), int), "not be empty"),
        ([[0, -1]], "inactive"),
        ([[0.5, 1]], "must be integers"),
        ([["a", "b"]], "must be integers"),
    ],
)
def test_bad_draws(draws, message):
    with pytest.raises(ValueError, match=message):
        binder_partition(draws)
