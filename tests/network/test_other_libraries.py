"""Snapshots from xarray, Arrow and SciPy, and graphs that networkx can write."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import sparse

from sklearn_dynsbm import DynamicNetwork

from ..io.helpers import edges
from ..networks import assert_same_network

from_snapshots = DynamicNetwork.from_snapshots
IDS = ["c", "a", "b"]
CELLS = np.zeros((3, 3, 3))
CELLS[0, 0, 1] = CELLS[1, 2, 0] = CELLS[2, 1, 2] = 1
ARRAY = xr.DataArray(CELLS, {"when": [2019, 2020, 2022], "i": IDS, "j": IDS})


@pytest.mark.parametrize(
    "array",
    [
        ARRAY,
        ARRAY.transpose("i", "j", "when"),
        ARRAY.sortby("j"),
        ARRAY[::-1],
        ARRAY.drop_vars("j"),
    ],
    ids=["plain", "time last", "other order", "backwards", "ids once"],
)
def test_coordinates_are_times_and_ids(array):
    net = from_snapshots(array)
    assert (net.times.tolist(), net.nodes.tolist()) == ([2019, 2020, 2022], IDS)
    assert edges(net) == ["0 c a", "1 b c", "2 a b"]


def test_other_coordinates():
    waves = ["pre", "mid", "post"]
    net = from_snapshots(ARRAY.assign_coords(when=waves), nodes=[7, 8, 9])
    assert (net.snapshot_names, edges(net)[0]) == (waves, "0 7 8")
    net = from_snapshots(ARRAY.assign_coords(j=list("xyz")), bipartite=True)
    assert edges(net) == ["0 c y", "1 b x", "2 a z"]
    assert from_snapshots(list(ARRAY)).nodes.tolist() == IDS


@pytest.mark.parametrize("dtype", ["category", "Int64", "int64[pyarrow]"])
def test_years_stay_numbers(dtype):
    times = from_snapshots(
        CELLS, times=pd.Series([2019, 2020, 2021], dtype=dtype)
    ).times
    assert (times.dtype, times.tolist()) == (np.int64, [2019, 2020, 2021])


@pytest.mark.parametrize(
    "dtype", ["category", "timestamp[us][pyarrow]", "date32[pyarrow]"]
)
def test_dates_become_those_of_pandas(dtype):
    days = pd.date_range("2024-01-01", periods=3)
    times = from_snapshots(CELLS, times=pd.Series(days).astype(dtype)).times
    assert isinstance(times, pd.DatetimeIndex) and times.tolist() == days.tolist()


@pytest.mark.parametrize("values", [[True, True], [3, -1], [2, 2], [1.5, -1.5]])
def test_repeated_entries_mean_what_they_do_in_scipy(values):
    matrix = sparse.coo_array((values, ([0, 0], [1, 1])), shape=(2, 2))
    net = from_snapshots(matrix, directed=True)
    assert net[0].toarray().tolist() == matrix.toarray().tolist() and matrix.nnz == 2


@pytest.mark.parametrize("tz", [None, "UTC", "Europe/Rome", "+05:30"])
@pytest.mark.parametrize(
    ("write", "read"),
    [(nx.write_graphml, nx.read_graphml), (nx.write_gml, nx.read_gml)],
)
def test_dated_graphs_go_through_a_file(tmp_path, write, read, tz):
    days = pd.date_range("2024-03-30", periods=3, tz=tz)
    table = pd.DataFrame({"born": days, "age": pd.array([1, 2, 3], "Int64")}, IDS)
    net = from_snapshots(CELLS, times=days, nodes=IDS, node_attributes=table)
    graphs = []
    for graph in net.to_networkx():
        write(graph, tmp_path / "graph")
        graphs.append(read(tmp_path / "graph"))
    back = from_snapshots(graphs)
    assert_same_network(back, net)
    assert back.times.astype(str).tolist() == days.astype(str).tolist()
    assert back.node_attributes.to_numpy().tolist() == table.to_numpy().tolist()
