import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.pipeline import make_pipeline

from sklearn_dynsbm import DynamicNetwork
from sklearn_dynsbm.preprocessing import (
    EdgeThreshold,
    EventBinner,
    NodeFilter,
    SnapshotAggregator,
)

RATINGS = pd.DataFrame(
    {
        "time": [0, 0, 1, 2],
        "source": ["ann", "bo", "bo", "ann"],
        "target": ["x", "y", "x", "x"],
        "weight": [2, -3, 1, -1],
    }
)
AGES = pd.DataFrame({"age": [4, 3, 2, 1, 0]}, index=["y", "x", "bo", "ann", "other"])
KINDS = {"signed": True, "bipartite": True, "node_attributes": AGES}


def test_slices_and_pipelines_keep_attributes_sides_and_signs():
    steps = EventBinner(**KINDS), SnapshotAggregator(), EdgeThreshold(), NodeFilter()
    pipeline = make_pipeline(*steps).fit(RATINGS)
    whole = DynamicNetwork.from_events(RATINGS, **KINDS)
    later = pipeline.transform(RATINGS[3:])
    for net in (whole[1:], DynamicNetwork.from_snapshots(whole), later):
        assert net.signed and net.bipartite
        assert net.sides.tolist() == [0, 0, 1, 1]
        assert net.node_attributes["age"].tolist() == [1, 2, 3, 4]
        assert net[-1][0, 2] == -1


def test_attributes_cannot_be_changed_from_outside():
    net = DynamicNetwork.from_events(RATINGS, **KINDS)
    table = net.node_attributes
    table.iloc[0, 0] = 99
    assert net.node_attributes.iloc[0, 0] == 1
    with pytest.warns(UserWarning, match="no row for 1 of the nodes, such as 'y'"):
        net.with_node_attributes(AGES[1:])
    with pytest.raises(ValueError, match="set_index"):
        net.with_node_attributes(AGES.reset_index(drop=True))


def test_negative_values_need_signed():
    with pytest.raises(ValueError, match="signed=True"):
        DynamicNetwork.from_events(RATINGS)
    with pytest.raises(ValueError, match="signed=True"):
        DynamicNetwork.from_snapshots([[0, -1], [-1, 0]])


@pytest.mark.parametrize("form", [np.array, sparse.csr_array, pd.DataFrame, list])
def test_rows_and_columns_as_two_sides(form):
    matrix = [[1, 0, 2], [0, 3, 0]]
    for X in (form(matrix), [form(matrix)] * 2):
        net = DynamicNetwork.from_snapshots(X, bipartite=True)
        assert net.sides.tolist() == [0, 0, 1, 1, 1] and not net.directed
        assert net[0].toarray()[:2, 2:].tolist() == matrix


def test_sides_of_graphs_and_of_square_matrices():
    graph = nx.complete_bipartite_graph(1, 2)
    net = DynamicNetwork.from_snapshots(graph, bipartite=True)
    assert net.sides.tolist() == [0, 1, 1]
    with pytest.raises(ValueError, match="same side"):
        DynamicNetwork.from_snapshots(net.toarray(), sides=[0, 0, 1])
