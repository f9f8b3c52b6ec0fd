"""Input past a limit is refused clearly, and large files are read like small ones."""

import gzip
import io
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from sklearn_dynsbm import DynamicNetwork, read_edgelist
from sklearn_dynsbm._io.formats.delimited import _table
from sklearn_dynsbm._io.source import _archives
from sklearn_dynsbm._utils import _limits

from ..networks import assert_same_network
from .helpers import read
from .test_files import EXPECTED, SPELLINGS


@pytest.mark.parametrize("at", [0, 5000])
def test_one_row_of_many_commas_costs_no_more_than_itself(at):
    rows = ["1,a,b"] * 10_000
    rows[at] += "," * 3000
    tracemalloc.start()
    net = read("t,i,j|" + "|".join(rows))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert net[0][0, 1] == 10_000 and peak < 40e6


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,i,j|1,a," + "b" * 300_000, "Line 2 is over 100,000 characters"),
        ("1" * 60_000 + "x,a,b|2,a,b", "Line 1|Cannot tell"),
        ("t,i,j|" + "1" * 60_000 + "x,a,b|2,a,b", "Line 2"),
    ],
    ids=["long row", "digits", "digits under a header"],
)
def test_long_fields(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_a_file_that_unpacks_without_end(monkeypatch):
    monkeypatch.setattr(_archives, "_ALWAYS_UNPACKED", 1000)
    with pytest.raises(ValueError, match="over 200 times its size"):
        read_edgelist(io.BytesIO(gzip.compress(b"1,2,3\n" * 100_000)))


def test_what_does_not_fit_is_refused(monkeypatch):
    class Endless:
        def read(self, size):
            return b"1,2,3\n" * 1000

    monkeypatch.setattr(_limits, "_memory", lambda: 10**6)
    for call in (
        lambda: read_edgelist(Endless()),
        lambda: read("t,i,j|" + "1,2,3|" * 20_000),
        lambda: read("t,i,j|0,a,b|99000,a,b", bin_width=1),
        lambda: _limits.check_sample_size(100, 10, 1000),
    ):
        with pytest.raises(ValueError, match="this process may use"):
            call()


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_the_guard_sees_ulimit(monkeypatch):
    monkeypatch.setattr("resource.getrlimit", lambda kind: (2**24, 2**24))
    with pytest.raises(ValueError, match="this process may use"):
        _limits.check_dense_size((2000, 2000), "It", "Do less.")


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("0::/a/b", "a/memory.max"),
        ("4:memory:/a/b", "memory/a/b/memory.limit_in_bytes"),
    ],
)
def test_the_guard_sees_containers(tmp_path, line, name):
    files = {"proc/self/cgroup": line, f"sys/fs/cgroup/{name}": "123"}
    for path, text in (files | {"sys/fs/cgroup/memory.max": "max"}).items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(text)
    assert _limits._container_limits(tmp_path) == [123]


@pytest.mark.parametrize("name", SPELLINGS)
def test_pyarrow_reads_as_pandas_does(monkeypatch, name):
    monkeypatch.setattr(_table, "_ARROW_BYTES", 0)
    text = SPELLINGS[name]
    data = text.encode() if isinstance(text, str) else text
    assert_same_network(read_edgelist(io.BytesIO(data), na_values=[]), EXPECTED)


@pytest.mark.parametrize("odd", ["007", "+7", "0x7", "7.5", "x", "4294967296"])
def test_pyarrow_changes_no_id(monkeypatch, odd):
    monkeypatch.setattr(_table, "_ARROW_BYTES", 0)
    net = read("t,i,j|" + "1,7,8|" * 2500 + f"2,{odd},8")
    assert sorted(map(str, net.nodes)) == sorted(["7", "8", odd])


@pytest.mark.parametrize("dtype", [object, "string[pyarrow]"])
@pytest.mark.parametrize(
    "texts",
    [
        ["2024-01-02", "2024-01-03"],
        ["2024-01-02 10:00", "2024-01-03T11:00:30.5"],
        ["2024-01-02T10:00:00Z", "2024-01-03T11:00:00Z"],
        ["2024-01-02 10:00:00+02:00", "2024-01-03 11:00:00+02:00"],
        ["2024-01-02 10:00:00+02:00", "2024-01-03 11:00:00-0500"],
    ],
)
def test_iso_dates_read_at_once_are_right(texts, dtype):
    rows = pd.DataFrame({"t": pd.Series(texts, dtype=dtype), "i": 1, "j": 2})
    times = DynamicNetwork.from_events(rows).times
    assert times.tolist() == list(map(pd.Timestamp, texts))
    if texts[0][-6:] == texts[1][-6:]:
        np.testing.assert_array_equal(times.hour, [10, 11])
