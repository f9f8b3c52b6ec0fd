"""save and load keep everything, and trust nothing."""

import datetime
import io
import json
import os
import random
import stat

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from sklearn_dynsbm import DynamicNetwork, read_edgelist

from ..networks import assert_same_network

ATTRIBUTES = pd.DataFrame(
    {
        "name": ["Zoë", None, "x"],
        "rank": pd.Categorical(["low", "high", None], ["low", "high"], ordered=True),
        "age": pd.array([3, None, 5], dtype="Int64"),
        "born": pd.to_datetime(["2020-01-01", None, "2021-05-05"], utc=True),
        "mixed": [(1, "a"), datetime.date(2020, 1, 2), pd.NA],
        7: [0.5, np.nan, np.inf],
    },
    index=["007", "a", "b"],
)
ROWS = {"from": ["a", "b"], "to": ["007", "007"], "weight": [-1.5, 2]}
DAYS = ["2024-03-30 10:00", "2024-04-01 10:00"]


def full(**options):
    return DynamicNetwork.from_events(
        ROWS | {"time": DAYS},
        **{"bin_width": "1D", "tz": "Europe/Rome"} | options,
        signed=True,
        bipartite=True,
        node_attributes=ATTRIBUTES,
        presence=[("b", "2024-04-01", None)],
    )


def saved(net):
    stream = io.BytesIO()
    net.save(stream)
    return stream.getvalue()


def rewritten(net, **changes):
    arrays = dict(np.load(io.BytesIO(saved(net)), allow_pickle=False))
    header = json.loads(arrays["header"].tobytes())
    header |= {name: changes.pop(name) for name in set(changes) & set(header)}
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), dtype=np.uint8)
    stream = io.BytesIO()
    np.savez(stream, **arrays | changes)
    return stream


@pytest.mark.parametrize(
    "make",
    [
        full,
        pytest.param(
            lambda: full(tz="dateutil/Europe/Rome", bin_width=pd.Timedelta(hours=12)),
            marks=pytest.mark.skipif(
                pd.__version__.startswith("2.2."),
                reason="this pandas cannot localize times to that zone",
            ),
        ),
        lambda: full(tz="+05:30")[[2, 0]],
        lambda: DynamicNetwork.from_events(ROWS | {"t": ["W1", "W2"]}, weight=False),
        lambda: DynamicNetwork.from_snapshots(np.zeros((2, 2, 2)), directed=True),
        lambda: DynamicNetwork.from_snapshots(
            1 - np.eye(3), nodes=[(0, 1), 10**30, "1"]
        ),
    ],
)
def test_everything_is_kept(make, tmp_path):
    net = make()
    net.save(tmp_path / "net")
    back = DynamicNetwork.load(tmp_path / "net")
    assert_same_network(back, net)
    assert (back.times.astype(str) == net.times.astype(str)).all()
    assert type(back.times) is type(net.times) and back.nodes.dtype == net.nodes.dtype
    for name in ("active", "sides", "signed", "bin_width", "snapshot_names"):
        np.testing.assert_equal(getattr(back, name), getattr(net, name))
    if net.node_attributes is not None:
        pd.testing.assert_frame_equal(back.node_attributes, net.node_attributes)


def test_a_file_of_format_1_opens():
    header = {
        **{"kind": "sklearn_dynsbm.DynamicNetwork", "format": 1, "bin_width": "1D"},
        **{"directed": False, "signed": False, "snapshot_names": None},
        "times": {"array": "days", "zone": "Europe/Rome"},
        "nodes": {"values": ["a", "b"], "dtype": "str"},
        "node_attributes": {"names": {"range": [0, 1, 1]}, "columns": [{"array": "x"}]},
    }
    stream = io.BytesIO()
    np.savez(
        stream,
        header=np.frombuffer(json.dumps(header).encode(), dtype=np.uint8),
        days=np.array(["2024-01-01T23"], dtype="datetime64[s]"),
        x=np.array([4, 5]),
        indptr=np.array([0, 1, 2], dtype=np.int64),
        indices=np.array([1, 0], dtype=np.int32),
        data=np.array([3.0, 3.0]),
    )
    net = DynamicNetwork.load(stream)
    day = pd.Timestamp("2024-01-02", tz="Europe/Rome")
    assert net.to_frame().to_numpy().tolist() == [[day, "a", "b", 3]]
    assert net.node_attributes[0].tolist() == [4, 5]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": 2}, "format 2.*newer"),
        ({"indices": np.array([1, 0, 9, 0], dtype=np.int32)}, "edges are damaged"),
        ({"indices": np.array([0, 0, 2, 0], dtype=np.int32)}, "edges are damaged"),
        ({"indptr": np.array([0, 9, 2, 2, 2, 2, 2, 3, 3, 4])}, "edges are damaged"),
        ({"data": np.array([1.0, 2, 3, 4])}, "other direction"),
        ({"signed": False}, "edges are damaged"),
        ({"sides": np.array([0, 0, 1])}, "same side"),
        ({"data": np.array([{}], dtype=object)}, "allow_pickle"),
    ],
)
def test_a_changed_file_is_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        DynamicNetwork.load(rewritten(full(), **changes))


def test_a_damaged_file_is_refused_or_is_whole():
    net, rng = full(), random.Random(0)
    data = saved(net)
    for _ in range(60):
        at = rng.randrange(len(data))
        damaged = data[:at] + bytes([data[at] ^ 1 << rng.randrange(8)]) + data[at + 1 :]
        try:
            assert repr(DynamicNetwork.load(io.BytesIO(damaged))) == repr(net)
        except ValueError as error:
            assert "Cannot load" in str(error)


def test_a_failed_save_keeps_the_old_file(tmp_path):
    net, path = full(), tmp_path / "net.npz"
    net.save(path)
    with pytest.raises(ValueError, match="Cannot save"):
        net.with_node_attributes(ATTRIBUTES.assign(x=object())).save(path)
    assert_same_network(DynamicNetwork.load(path), net)
    assert list(tmp_path.iterdir()) == [path]
    with pytest.raises(ValueError, match=r"DynamicNetwork\.load"):
        read_edgelist(path)


@pytest.mark.parametrize(
    "column",
    [
        np.array([0.5, 1, 2], dtype=np.float16),
        pd.arrays.ArrowExtensionArray(pa.array(["x", "y", "x"]).dictionary_encode()),
        pd.arrays.ArrowExtensionArray(pa.array([1, 2, 3], pa.timestamp("s", "UTC"))),
        pd.arrays.ArrowExtensionArray(pa.array([1, 2, 3], pa.duration("s"))),
        pd.arrays.ArrowExtensionArray(pa.array(["x", "y", "z"], pa.large_string())),
        pd.arrays.SparseArray([0, 1.5, 0], fill_value=0),
        pd.array([True, False, True], dtype="boolean"),
    ],
    ids=lambda column: str(column.dtype),
)
def test_whatever_saves_loads(column):
    net = full().with_node_attributes(ATTRIBUTES.assign(x=column))
    back = DynamicNetwork.load(io.BytesIO(saved(net)))
    assert back.node_attributes["x"].tolist() == column.tolist()


def test_a_column_that_cannot_be_saved_is_named():
    table = ATTRIBUTES.assign(band=pd.cut([1, 5, 9], 2))
    with pytest.raises(ValueError, match=r"attribute 'band'.*astype\(str\)"):
        saved(full().with_node_attributes(table))
    net = full().with_node_attributes(table.astype({"band": str}))
    back = DynamicNetwork.load(io.BytesIO(saved(net)))
    assert back.node_attributes["band"].iloc[2] == "(5.0, 9.0]"


posix = pytest.mark.skipif(os.name != "posix", reason="needs modes and pipes")


@posix
@pytest.mark.parametrize("mode", [0o600, 0o640, 0o666])
@pytest.mark.parametrize("link", [None, os.link, os.symlink])
def test_saving_over_a_file_keeps_its_permissions(tmp_path, mode, link):
    path = name = tmp_path / "net"
    path.write_text("old")
    path.chmod(mode)
    if link:
        link(path, name := tmp_path / "link")
    full().save(name)
    assert stat.S_IMODE(path.stat().st_mode) == mode
    assert_same_network(DynamicNetwork.load(path), full())
    assert set(tmp_path.iterdir()) == {path, name}


def test_a_read_only_file_is_refused(tmp_path):
    path = tmp_path / "net"
    path.write_text("old")
    path.chmod(0o444)
    with pytest.raises(PermissionError, match="read-only"):
        full().save(path)
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


@posix
def test_a_pipe_is_written_into(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    # The file fits in the pipe's buffer, so neither end has to wait.
    with open(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as pipe:
        full().save(path)
        assert_same_network(DynamicNetwork.load(pipe), full())
    assert path.is_fifo()
