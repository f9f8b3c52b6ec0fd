"""Each kind of move against recomputation, and the posterior against enumeration."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics import adjusted_rand_score
from sklearn_dynsbm._community._pieces import cut
from sklearn_dynsbm._community._smooth import Paths
from sklearn_dynsbm._community._stays import Stays, relink
from sklearn_dynsbm._community._waves import gather

from . import oracle
from .cases import KINDS, search_at, shaken, small


def assert_sums_are_current(partition):
    contacts, labels, state = partition.contacts, partition.labels.T, partition.state
    fresh, activity = oracle.dense(contacts, partition.weight), partition.activity.T
    members = labels == np.arange(len(partition.seats))[:, None, None]
    mass = members * activity.astype(float)
    spread = mass * (activity if contacts.sign is None else contacts.sign)
    inner = np.einsum("kti,tij,ktj->kt", members, fresh, members) / 2
    expected = np.stack([mass.sum(axis=2), spread.sum(axis=2), inner], axis=2)
    assert_allclose(partition.blocks[..., :3], expected, atol=1e-7)
    stays = [oracle.list_stays(path) for path in labels.T]
    seats = [cluster for each in stays for cluster, _, _ in each]
    assert_array_equal(partition.seats, np.bincount(seats, minlength=len(members)))
    assert (state.n_seats, state.n_clusters) == (len(seats), len(set(seats)))
    assert state.n_moves == sum(len(each[1:]) for each in stays)
    assert_array_equal(labels >= 0, contacts.alive().T)


def pieces_of(search, move):
    stays = search.stays()
    if move == "nodes":
        return search.nodes, np.flatnonzero(search.living)
    pieces = stays.cluster
    if move in ("pieces", "forced split"):
        pieces = cut(search.partition, stays, search.rng, resolution=1.5)
    return search.group(stays, pieces), np.unique(pieces).astype(np.int64)


@pytest.mark.parametrize("anchored", [False, True])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "move", ["nodes", "clusters", "pieces", "forced merge", "forced split"]
)
def test_a_move_gains_what_it_says(move, kind, anchored):
    net, _, labels = small(kind)
    search = search_at(net, shaken(labels, 2), anchored)
    partition, past = search.partition, search.partition.labels[:, 0].copy()
    if move.startswith("forced"):
        search.limits = (1, 2) if move == "forced merge" else (9, 9)
    pieces, order = pieces_of(search, move)
    mover = search.mover(pieces, force=move.startswith("forced"))
    value, n_moved = oracle.objective(partition), 0
    for piece in order[:, None]:
        before = partition.labels.copy()
        promised = mover.propose(piece)[0]
        assert_array_equal(partition.labels, before)
        moved, gain = mover.improve(piece)
        assert moved == (partition.labels != before).any()
        if moved:
            old, value = value, oracle.objective(partition)
            assert gain == promised == pytest.approx(value - old, abs=1e-6)
            assert gain > 0 or move.startswith("forced")
            if (n_moved := n_moved + 1) == 6:
                break
    assert n_moved
    assert_sums_are_current(partition)
    if anchored:
        assert_array_equal(partition.labels[:, 0], past)


@pytest.mark.parametrize("kind", KINDS)
def test_the_number_of_clusters_is_coerced(kind):
    net, _, labels = small(kind)
    search = search_at(net, labels)
    for count in (7, 2, search.living.sum(), 1):
        search.coerce(count, count)
        search.settle()
        assert search.partition.state.n_clusters == count
        assert_sums_are_current(search.partition)


def test_stays_paint_their_labels():
    labels = np.array([[-1, 0, 0, 1], [1, 1, -1, -1], [-1] * 4, [2, 0, 2, 2]], np.int32)
    stays = Stays.of(labels)
    assert stays.cluster.tolist() == [0, 1, 1, 2, 0, 2]
    assert stays.moved().tolist() == [False, True, False, False, True, True]
    assert_array_equal(stays.paint(stays.cluster), labels)


@pytest.mark.parametrize("share", [0.0, 0.5])
@pytest.mark.parametrize("seed", range(5))
def test_relink_keeps_each_partition_and_undoes_renaming(seed, share):
    rng = np.random.default_rng(seed)
    truth = np.tile(np.arange(24) % 4, (6, 1))
    truth[3:, 0], truth[:2, 1], truth[4:, 2] = 2, -1, -1
    renamed = np.array([np.append(rng.permutation(7), -1)[row] for row in truth])
    found = relink(Stays.of(renamed.T.astype(np.int32)), share).T
    assert_array_equal(found < 0, truth < 0)
    assert adjusted_rand_score(found.ravel(), truth.ravel()) == 1

    noise = rng.integers(4, size=(12, 5), dtype=np.int32)
    for old, new in zip(noise.T, relink(Stays.of(noise), share).T, strict=True):
        assert_array_equal(old[:, None] == old, new[:, None] == new)


def test_relink_ends_clusters_that_are_reshuffled():
    labels = np.array([np.arange(18) % 3, np.arange(18) // 6], dtype=np.int32).T
    assert relink(Stays.of(labels)).max() == 2
    assert relink(Stays.of(labels), share=0.5).max() == 5


def test_a_wave_is_gathered_at_its_median():
    when = np.repeat([3, 4, 5, 9], [4, 6, 4, 6])
    labels = (np.arange(9) >= when[:, None]).astype(np.int32)
    gathered = gather(Stays.of(labels))
    assert_array_equal(gathered, np.arange(9) >= np.where(when < 9, 4, 9)[:, None])
    assert gather(Stays.of(gathered)) is None
    assert gather(Stays.of(labels[8:])) is None


@pytest.mark.parametrize("kind", KINDS)
def test_evidence_is_the_likelihood_of_each_cluster(kind):
    net, _, labels = small(kind)
    search = search_at(net, labels)
    partition, node = search.partition, 5
    clusters, _, gains = search.mover(search.nodes).evidence(np.array([node]), 0.0)
    t, values = search.contacts.last[node] - 1, []
    for cluster in clusters[clusters >= 0]:
        partition.labels[node, t] = cluster
        prior = oracle.log_prior(partition.labels.T, search.contacts, partition.prior)
        values.append(oracle.objective(partition) - prior)
    assert len(values) > 1
    assert_allclose(np.diff(gains[0, t, : len(values)]), np.diff(values), atol=1e-6)


@pytest.mark.parametrize(
    ("start", "stop", "width"), [(0, 4, 3), (1, 4, 2), (2, 3, 3), (0, 3, 1)]
)
def test_paths_follow_the_exact_posterior(start, stop, width):
    rng, n_draws = np.random.default_rng(0), 20_000
    gains, rate = rng.normal(size=(4, 3)), rng.uniform(0.1, 2, 4)
    seats = rng.dirichlet(np.ones(3)) * (np.arange(3) < width)
    exact = np.zeros((width,) * (stop - start))
    for path in product(range(width), repeat=stop - start):
        exact[path] = np.exp(gains[np.arange(start, stop), path].sum())
        for t, a, b in zip(range(start + 1, stop), path, path[1:], strict=False):
            exact[path] *= 1 if a == b else rate[t] * seats[b]
    exact /= exact.sum()

    paths = Paths(
        np.tile(gains, (n_draws, 1, 1)),
        np.tile(seats, (n_draws, 1)),
        rate,
        np.tile(np.int32([0, start, stop]), (n_draws, 1)),
    )
    for t, found in enumerate(paths.marginals()[0, start:stop, :width]):
        assert_allclose(found, np.moveaxis(exact, t, 0).reshape(width, -1).sum(axis=1))
    counts = np.zeros(exact.shape)
    np.add.at(counts, tuple(paths.draw(rng.random((n_draws, 4))).T[start:stop]), 1)
    assert (abs(counts - n_draws * exact) <= 4 * np.sqrt(n_draws * exact) + 1).all()
