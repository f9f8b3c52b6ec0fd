"""Pieces, their routes and the search's bookkeeping, against recomputation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics import adjusted_rand_score

from sklearn_dynsbm import CommunitySBM, DynamicNetwork
from sklearn_dynsbm._community.data import _team
from sklearn_dynsbm._community.data._frames import lifetimes
from sklearn_dynsbm._community.data._team import Team
from sklearn_dynsbm._community.model._labels import modes, sure
from sklearn_dynsbm._community.model._objective import objective
from sklearn_dynsbm._community.search import _pieces
from sklearn_dynsbm._community.search._links import relink
from sklearn_dynsbm._community.search._optimiser import Optimiser
from sklearn_dynsbm._community.search._proposals import Proposals, _Routes
from sklearn_dynsbm._community.search._restarts import Restarts
from sklearn_dynsbm._community.search._router import Router

from . import oracle
from .cases import small
from .states import blurred, contacts_of, each_kind, frozen, labels_of, start


def matrix_of(rows):
    size = len(rows.indptr) - 1
    matrix = np.zeros((size, size))
    row = np.repeat(np.arange(size), np.diff(rows.indptr))
    matrix[row, rows.other] = rows.weight
    assert np.count_nonzero(matrix) == len(row)
    return matrix


def assert_counted(data, state):
    """Check that a state's sums are those of its labels."""
    blocks = state.blocks
    proba = oracle.probabilities(data.contacts, state.labels, len(blocks.n_modes))
    sums = np.stack([blocks.mass, blocks.spread, blocks.inner], axis=2)
    assert_allclose(sums, oracle.Dense(data).sums(proba), atol=1e-8)


@each_kind
@pytest.mark.parametrize("siblings", [False, True])
def test_collapse(kind, siblings, monkeypatch):
    monkeypatch.setattr(_team, "TASK", 40)
    graph = start(kind)[0].evidence.data.graph
    set_of = np.random.default_rng(0).integers(12, size=len(graph.mass), dtype=np.int32)
    set_of[set_of == 5] = 6
    parent = np.arange(12, dtype=np.int32) % (3 if siblings else 1)
    rows = _pieces.collapse(graph, set_of, Team(), parent if siblings else None)
    sums = oracle.one_hot(set_of).T @ matrix_of(graph) @ oracle.one_hot(set_of)
    assert_allclose(rows.loops, np.diag(sums) / 2)
    np.fill_diagonal(sums, 0)
    assert_allclose(matrix_of(rows), sums * (parent[:, None] == parent), 1e-6)


@each_kind
def test_collapse_pieces(kind):
    inference, clusters = start(kind, 5)
    data, piece = inference.evidence.data, _pieces.close_up(clusters)
    contacts = data.contacts
    pieces = _pieces.collapse_pieces(data, piece, contacts.seats, 3.0, Team())
    graph, hot = pieces.graph, oracle.one_hot(pieces.cell_of)
    assert_array_equal(graph.frame[pieces.cell_of], contacts.frame)
    assert_array_equal(graph.offsets.searchsorted(pieces.cell_of, "right") - 1, piece)
    for name in ("mass", "spread", "seats"):
        expected = getattr(data.graph, name) @ hot
        assert_allclose(getattr(graph, name), expected, atol=1e-12)
    sums = hot.T @ matrix_of(data.graph) @ hot
    assert_allclose(matrix_of(graph) + 2 * np.diag(pieces.loops), sums, 1e-6)

    same_node = contacts.node[:, None] == contacts.node
    steps = same_node & (contacts.frame[:, None] + 1 == contacts.frame)
    kept = piece[:, None] == piece
    staying, moving = hot.T @ (steps & kept) @ hot, hot.T @ (steps & ~kept) @ hot
    assert_allclose(pieces.switching, _pieces._wave_price(staying.sum(axis=0), 3.0))
    assert_allclose(pieces.links.toarray(), _pieces._wave_price(moving + moving.T, 3.0))


@each_kind
@pytest.mark.parametrize("halves", [False, True])
def test_pieces_are_whole_stays_of_one_cluster(kind, halves):
    inference, clusters = start(kind, 5)
    data, rng = inference.evidence.data, np.random.default_rng(0)
    piece = _pieces.cut(data, clusters, rng, Team(), window=(1, 5), halves=halves)
    assert len(set(zip(piece, clusters, strict=True))) == piece.max() + 1
    assert piece.max() + 1 > len(set(clusters))
    stays = (np.diff(data.contacts.node) == 0) & (np.diff(clusters) == 0)
    assert not np.diff(piece)[stays].any()


@each_kind
@pytest.mark.parametrize("split", [False, True])
def test_a_route_gains_what_it_says(kind, split):
    inference, clusters = start(kind, 5)
    data, _, when, _ = inference.evidence
    contacts, model = data.contacts, oracle.Dense(data)
    state = inference.state_at(clusters)
    # Without neighbours' rates, and with no price on a move, the gain is exact.
    meetings = state.meetings._replace(near=np.ones_like(state.meetings.near))
    fit, rng = (
        inference.valued(state._replace(meetings=meetings)),
        np.random.default_rng(0),
    )
    piece = modes(state.labels)
    if split:
        piece = _pieces.cut(data, piece, rng, Team(), halves=True)
    routes = _Routes(Proposals(inference, fit, rng), piece)
    pieces = routes.pieces._replace(
        switching=0 * routes.pieces.switching, links=0 * routes.pieces.links
    )
    pieces.links.eliminate_zeros()
    settings = routes._settings | {"founding": 0.5, "neighbours": 1e-12}
    placed, room = sure(routes.home), routes._tables.blocks.shape[1]
    router = Router(pieces, placed, routes._tables, **settings)

    def value():
        clusters = modes(placed)
        labels = oracle.table(contacts, clusters[pieces.cell_of], -1)
        sums = model.sums(oracle.one_hot(labels, room)) / (1, 1, when)
        assert_allclose(router.current_blocks(), sums, atol=1e-4)
        taken = np.bincount(room * pieces.graph.frame + clusters, pieces.graph.seats)
        taken = taken[taken > 0]
        prices = taken @ np.log(taken) - 0.5 * len(set(labels[labels >= 0]))
        return model.log_ratio(labels, meetings.mixing) / when + prices

    n_moved, old = 0, value()
    for index in np.arange(piece.max() + 1)[:, None]:
        before, wanted = modes(placed), modes(placed)
        promised = router.route(index, wanted, False)
        assert_array_equal(modes(placed), before)
        assert router.route(index, modes(placed), True) == promised
        assert_array_equal(modes(placed), wanted if promised > 0 else before)
        new = value()
        assert new - old == pytest.approx(max(promised[0], 0), abs=1e-4)
        n_moved, old = n_moved + (promised[0] > 0), new
    assert n_moved


@each_kind
def test_a_route_counts_the_neighbours(kind):
    inference, clusters = start(kind)
    data, _, when, _ = inference.evidence
    state, model = inference.state_at(clusters), oracle.Dense(data)
    near = np.ones((4, 4))
    near[:3, :3] = [[1, 2.5, 0.3], [2.5, 1, 0.7], [0.3, 0.7, 1]]
    state = state._replace(meetings=state.meetings._replace(near=near))
    clusters, labels = modes(state.labels), labels_of(inference, state)
    piece = _pieces.close_up(2 * clusters + data.contacts.node % 2)
    routes = _Routes(Proposals(inference, inference.valued(state), None), piece)

    def route(index, share):
        tables = inference.tables(state, share)._replace(blocks=routes._tables.blocks)
        settings = routes._settings | {"neighbours": share, "founding": 1e9}
        router = Router(routes.pieces, sure(routes.home), tables, **settings)
        wanted = routes.home.copy()
        gain = router.route(np.array([index]), wanted, False)[0]
        return gain, oracle.table(data.contacts, wanted[routes.pieces.cell_of], -1)

    # So slight a share leaves the best path as it is.
    for index in range(piece.max() + 1):
        (plain, _), (gain, moved) = route(index, 1e-15), route(index, 1e-4)
        members, expected = oracle.table(data.contacts, piece == index), 0.0
        for t in np.flatnonzero(members.any(axis=1)):
            gains = model.meeting_gain(
                t, members[t], oracle.one_hot(labels), state.meetings
            )
            expected += gains[moved[t, members[t]][0]] - gains[labels[t, members[t]][0]]
        assert (gain - plain) / 1e-4 == pytest.approx(expected / when, abs=1e-4)


def complete(present):
    edges = (
        present[:, :, None] & present[:, None] & ~np.eye(present.shape[1], dtype=bool)
    )
    return contacts_of(DynamicNetwork.from_snapshots(1 * edges))


@pytest.mark.parametrize("seed", range(5))
def test_relink_keeps_each_partition_and_undoes_renaming(seed):
    rng, truth = np.random.default_rng(seed), np.tile(np.arange(24) % 4, (6, 1))
    truth[3:, 0], truth[:2, 1], truth[4:, 2] = 2, -1, -1
    contacts = complete(truth >= 0)
    renamed = contacts.by_cell(np.array([rng.permutation(7)[row] for row in truth]))
    found, first = relink(contacts, renamed), contacts.frame == 0
    assert adjusted_rand_score(found, contacts.by_cell(truth)) == 1
    assert_array_equal(found[first], renamed[first])

    noise = rng.integers(9, size=len(found), dtype=np.int32)
    tables = (oracle.table(contacts, x, -1) for x in (noise, relink(contacts, noise)))
    for old, new in zip(*tables, strict=True):
        assert_array_equal(old[:, None] == old, new[:, None] == new)


def test_relink_gives_no_known_number_to_a_new_cluster():
    labels = np.array([[0, 0, 0, 0, 0, 0], [1, 1, 1, 1, 0, 0]])
    contacts = complete(labels >= 0)
    found = contacts.by_snapshot(relink(contacts, contacts.by_cell(labels), n_known=5))
    assert found.tolist() == [[0] * 6, [0, 0, 0, 0, 5, 5]]


@each_kind
def test_a_proposal_keeps_the_doubt_of_cells_that_stay(kind):
    inference, clusters = start(kind, 5)
    data, like = (
        inference.evidence.data,
        blurred(inference, inference.state_at(clusters)),
    )
    old, size = modes(like.labels), len(like.blocks.n_modes)
    state = inference.state_at(np.where(old == 0, 2, old), like)
    proba = oracle.probabilities(data.contacts, like.labels, size)
    labels = labels_of(inference, like)
    proba[labels == 0] = np.eye(size)[2]
    proba += proba[..., :1] * oracle.one_hot(labels)
    source = [max(old[modes(state.labels) == k]) for k in range(size - 1)]
    found = oracle.probabilities(data.contacts, state.labels, size - 1)
    assert_allclose(found, proba[..., source], atol=1e-6)
    assert (np.diff(state.labels["proba"]) <= 0).all()
    assert (np.diff(state.blocks.n_modes) <= 0).all()
    assert_counted(data, state)


@each_kind
def test_inference_changes_nothing_that_it_is_given(kind):
    inference, clusters = start(kind, 5)
    fit = inference.valued(blurred(inference, inference.state_at(clusters)))
    given = inference.evidence, clusters, fit
    before = frozen(given)
    assert objective(inference.evidence, fit.state) == fit.terms
    inference.state_at(clusters, fit.state)
    inference.begin(clusters)
    inference.fitted(clusters)
    inference.recounted(fit.state)
    inference.sweep(fit.state, 0.5)
    assert inference.relax(fit).value != fit.value
    Optimiser(inference, np.random.default_rng(0)).run(fit, 2)
    assert frozen(given) == before


@each_kind
def test_a_rejected_proposal_leaves_the_fit_as_it_was(kind):
    inference, clusters = start(kind, which=0.3, when=0.3)
    fit = inference.relax(inference.fitted(clusters))
    before, optimiser = frozen(fit), Optimiser(inference, np.random.default_rng(0))
    merged = np.zeros_like(clusters)
    kept, gained = optimiser._try(fit, [merged])
    assert kept is fit
    assert not gained
    assert frozen(fit) == before
    better, gained = optimiser._try(inference.fitted(merged), [clusters])
    assert gained
    assert better.state.n_clusters > 1


@each_kind
@pytest.mark.parametrize("count", [1, 2, 7])
def test_the_number_of_clusters_is_coerced(kind, count):
    inference, clusters = start(kind)
    optimiser = Optimiser(inference, np.random.default_rng(0), (count, count))
    state = optimiser.run(optimiser.simplify(inference.fitted(clusters)), 1).fit.state
    assert len(set(modes(state.labels))) == count
    assert_counted(inference.evidence.data, state)


@each_kind
def test_the_winning_labels_are_those_that_were_valued(kind, monkeypatch):
    net, runs, run = small(kind)[0], [], Restarts.run

    def recorded(self, *arguments):
        outcome = run(self, *arguments)
        runs.append((self.pilot.evidence, outcome.fit))
        return outcome

    monkeypatch.setattr(Restarts, "run", recorded)
    model = CommunitySBM(n_clusters=4, n_init=3, random_state=0).fit(net)
    assert len(runs) == 3
    for evidence, (state, terms) in runs:
        assert objective(evidence, state) == terms
        assert_counted(evidence.data, state)
    best, present = max(runs, key=lambda run: run[1].value)[1], lifetimes(net)
    labels = evidence.data.contacts.by_snapshot(modes(best.state.labels))
    assert adjusted_rand_score(labels[present], model.labels_[present]) == 1
