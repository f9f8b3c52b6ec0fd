"""DynamicNetwork: ways in, ways out, and what it refuses."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import sparse

from sklearn_dynsbm import DynamicNetwork, MarkovSBM
from sklearn_dynsbm._network import _storage, stack_of

from ..networks import assert_same_network, noise

build = DynamicNetwork.from_snapshots
X = noise(4, 5, 0.6) * 2


@pytest.mark.parametrize("directed", [False, True])
def test_round_trips(directed):
    array = noise(4, 5, 0.7, directed=directed) * 3
    net = build(array, nodes=list("edcba"), times=[1.5, 2, 4, 8])
    assert (net.directed, net.shape, len(net), net.active) == (
        directed,
        (4, 5, 5),
        4,
        None,
    )
    assert net.n_edges == np.count_nonzero(array) / (1 if directed else 2)
    assert_array_equal(net.toarray(), array)
    assert_same_network(build(net.to_networkx(), times=net.times), net)
    assert_same_network(
        DynamicNetwork.from_events(net.to_frame(), nodes=net.nodes, directed=directed),
        net,
    )
    assert_same_network(pickle.loads(pickle.dumps(net)), net)
    assert_same_network(build(net), net)
    assert_array_equal(
        net.to_undirected().toarray(), array + directed * array.swapaxes(1, 2)
    )


def test_indexing():
    active = X.any(axis=2)
    net = build(X, times=[3, 5, 7, 9], active=active)
    assert isinstance(net[-1], sparse.csr_array)
    assert_array_equal(net[np.int64(2)].toarray(), X[2])
    for key in (
        slice(1, 3),
        [0, 3],
        np.array([True, False, True, True]),
        ([1, 2], ...),
    ):
        assert_array_equal(net[key].toarray(), X[key])
        assert_array_equal(net[key].active, active[key])
        assert_array_equal(net[key].times, np.array([3, 5, 7, 9])[key])
    for key in (4, slice(2, 2), (0, 1)):
        with pytest.raises(IndexError):
            net[key]


def test_is_immutable_and_shares_nothing_with_its_input():
    matrix, active = sparse.csr_array(X[0].astype(float)), np.ones((1, 5), dtype=bool)
    net = build(matrix, active=active)
    matrix.data[:] = 9
    active[:] = False
    net[0].data[:] = 9
    assert_array_equal(net.toarray(), X[:1])
    assert net.active.all()
    with pytest.raises(ValueError, match="read-only"):
        pickle.loads(pickle.dumps(net)).active[0, 0] = False
    with pytest.raises(AttributeError):
        net.directed = True


def test_graphs_with_different_nodes():
    net = build(
        [nx.Graph([("n10", "n2")]), nx.MultiGraph([("n2", "n1"), ("n1", "n2")])]
    )
    assert net.nodes.tolist() == ["n1", "n2", "n10"]
    assert net.active.tolist() == [[False, True, True], [True, True, False]]
    assert net[1][0, 1] == 2
    assert [set(graph) for graph in net.to_networkx()] == [{"n2", "n10"}, {"n1", "n2"}]
    assert build(nx.grid_2d_graph(2, 2)).nodes[0] == (0, 0)


def test_triangular_snapshots_and_self_loops():
    with pytest.warns(UserWarning, match="directed=False"):
        assert build(np.triu(X)).directed
    assert_array_equal(build(np.tril(X), directed=False).toarray(), X)
    with pytest.warns(UserWarning, match="20 self-loops") as caught:
        assert_array_equal(build(X + np.eye(5)).toarray(), X)
    assert len(caught) == 1
    assert caught[0].filename == __file__


@pytest.mark.parametrize("value", [np.nan, np.inf, -1])
def test_bad_values_are_located(value):
    array = X.astype(float)
    array[2, 1, 3] = value
    with pytest.raises(ValueError, match=r"snapshot 2 .* 'b' and 'd'"):
        build(array, nodes=list("abcde"))


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (np.zeros((5, 5, 3)), {}, "moveaxis"),
        (np.zeros(4), {}, "square"),
        (np.zeros((0, 3, 3)), {}, "needs a snapshot"),
        ([], {}, "no snapshots"),
        (None, {}, "Cannot read"),
        ("edges.csv", {}, "read_edgelist"),
        (pd.DataFrame({"t": [1], "i": [2], "j": [3]}), {}, "from_events"),
        ([np.zeros((2, 2)), np.zeros((3, 3))], {}, "Snapshot 1 has 3 nodes"),
        ([nx.Graph([(0, 1)]), nx.DiGraph([(0, 1)])], {}, "mixes"),
        (X + 1j, {}, "real numbers"),
        (np.ma.masked_equal(X, 2), {}, "active="),
        (X, {"times": [0, 2, 1, 3]}, "increase"),
        (X, {"times": list("abcd")}, "numbers or dates"),
        (X, {"times": [0, 1]}, "one time per snapshot"),
        (X, {"nodes": list("aabcd")}, "'a' is listed twice"),
        (X, {"active": np.zeros((4, 5))}, "absent .* has an edge"),
        (X, {"active": np.ones((5, 4))}, "shape"),
        (noise(2, 6, directed=True), {"directed": False}, "to_undirected"),
        (sparse.coo_array((30_000, 10_000, 10_000)), {}, "200,000,000"),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises(ValueError, match=message):
        build(data, **options)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    rows=st.lists(
        st.lists(st.tuples(st.integers(0, 3), st.integers(0, 100)), max_size=6),
        min_size=4,
        max_size=4,
    ),
    dtype=st.sampled_from(
        [bool, np.int8, np.uint8, np.uint64, np.float32, np.longdouble]
    ),
    index_dtype=st.sampled_from([np.int32, np.int64]),
    kind=st.sampled_from([sparse.csr_array, sparse.csc_matrix]),
)
def test_unsorted_repeated_and_zero_entries_add_up(rows, dtype, index_dtype, kind):
    rows = [[(j, v) for j, v in row if j != i] for i, row in enumerate(rows)]
    indices = np.array([j for row in rows for j, _ in row], dtype=index_dtype)
    data = np.array([v for row in rows for _, v in row]).astype(dtype)
    indptr = np.cumsum([0, *map(len, rows)], dtype=index_dtype)
    expected = np.zeros((4, 4))
    np.add.at(
        expected, (np.repeat(range(4), np.diff(indptr)), indices), data.astype(float)
    )
    expected = expected.astype(bool) if dtype is bool else expected
    matrix = kind((data, indices.copy(), indptr), shape=(4, 4))
    net = build(matrix, directed=True)
    assert_array_equal(
        net.toarray()[0], expected if matrix.format == "csr" else expected.T
    )
    assert net.n_edges == np.count_nonzero(expected)
    assert_array_equal(matrix.indices, indices)


@pytest.mark.parametrize(
    ("part", "value"), [("indices", 99), ("indices", -1), ("indptr", 99)]
)
def test_corrupt_sparse_matrices_are_refused(part, value):
    matrix = sparse.csr_array(X[0])
    getattr(matrix, part)[1] = value
    with pytest.raises(ValueError, match="Malformed"):
        build(matrix)


def test_dense_results_too_large_for_memory_are_refused():
    n = 1_000_000
    net = build(sparse.coo_array(([1, 1], ([0, 1], [1, 0])), shape=(n, n)))
    with pytest.raises(ValueError, match=r"too large.*to_frame"):
        net.toarray()
    model = MarkovSBM(n_clusters=1, init="random", n_init=1).fit(net)
    with pytest.raises(ValueError, match=r"too large.*pairs="):
        model.forecast()
    assert model.forecast(pairs=[(0, 1)]).shape == (1,)


@pytest.mark.parametrize("span_entries", [1, 40, 10**6])
def test_snapshots_are_transposed_in_spans(span_entries, monkeypatch):
    monkeypatch.setattr(_storage, "_SPAN_ENTRIES", span_entries)
    X = noise(7, 9, 0.3, directed=True) * np.arange(1, 10)
    X[[0, 3]] = 0
    other = _storage.transpose_snapshots(
        stack_of(DynamicNetwork.from_snapshots(X)).matrix()
    )
    assert_array_equal(other.toarray().reshape(X.shape), X.swapaxes(1, 2))
    assert other.has_sorted_indices
