"""From rows to snapshots: times, bins, intervals, sightings and presence."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pytest

from sklearn_dynsbm import DynamicNetwork, read_edgelist

from_events = DynamicNetwork.from_events


def at(times, **options):
    """Return the network of one pair that meets at the given times."""
    return from_events(pd.DataFrame({"time": times, "from": "a", "to": "b"}), **options)


def counts(net):
    return net.toarray()[:, 0, 1].tolist()


def test_bins_are_half_open_and_empty_ones_are_kept():
    times = [0, 9, 10, 35, 40]
    assert counts(at(times, bin_width=10)) == [2, 1, 0, 1, 1]
    net = at(times, bin_width=10, start=-10, end=40)
    assert (net.times.tolist(), counts(net)) == ([-10, 0, 10, 20, 30], [0, 2, 1, 0, 1])
    assert counts(at(times, bin_width=10, start=5, end=61)) == [2, 0, 0, 2, 0, 0]
    assert counts(at([0, 0.1, 0.3, 0.7], bin_width=0.1)) == [1, 1, 0, 1, 0, 0, 0, 1]
    assert counts(at([3, 3, 8], start=3)) == [2, 1]
    assert at([20, 1000], bin_width="15min").times.tolist() == [0, 900]
    assert counts(at([2**60, 2**60 + 1, 2**60 + 2], bin_width=2)) == [2, 1]


def test_direction_and_nodes():
    rows = {"t": [0, 0, 0], "i": ["n10", "n2", "n2"], "j": ["n2", "n10", "N3"]}
    net = from_events(rows)
    assert (net.nodes.tolist(), net.n_edges, net[0][0, 2]) == (
        ["n2", "N3", "n10"],
        2,
        2,
    )
    assert from_events(rows, directed=True).n_edges == 3
    assert from_events(rows, nodes=["x", "n10", "N3", "n2"])[0][1, 3] == 2
    with pytest.raises(ValueError, match=r"Row 2: the target 'N3' is not in nodes="):
        from_events(rows, nodes=["n2", "n10"])
    file = "t,i,j\n0,1,2\n"
    for nodes in ([2, 1, 0], ["2", "1", "0"]):
        assert read_edgelist(io.StringIO(file), nodes=nodes).nodes.tolist() == nodes


@pytest.mark.parametrize(
    ("times", "options"),
    [
        (["2024-01-02 15:30", "2024-01-13 09:00"], {}),
        (["2024-01-02T15:30:00", "2024/1/13 9:00"], {}),
        (["02/01/2024 15:30", "13/01/2024 09:00"], {}),
        (["2.1.2024, 15:30", "13.1.2024, 09:00"], {}),
        (["1/2/24 3:30 PM", "1/13/24 9:00 AM"], {}),
        (["2 Jan 2024 15:30", "January 13, 2024 9:00"], {}),
        (["02-01-24 15:30", "13-01-24 09:00"], {"dayfirst": True}),
        ([202401021530, 202401130900], {"time_format": "%Y%m%d%H%M"}),
        ([1704209400, 1705136400], {}),
        ([1704209400000, 1705136400000], {"time_unit": "ms"}),
        (pd.to_datetime(["2024-01-02 15:30", "2024-01-13 09:00"]).as_unit("s"), {}),
    ],
)
def test_spellings_of_dates(times, options):
    net = at(times, bin_width="30min", **options)
    assert net.to_frame()["time"].astype(str).tolist() == [
        "2024-01-02 15:30:00",
        "2024-01-13 09:00:00",
    ]


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        (["01/02/2024", "03/04/2024"], {}, "Row 0.*ambiguous.*dayfirst"),
        (["24/01/05", "24/01/06"], {}, "ambiguous"),
        (["13/01/2024", "01/14/2024"], {}, "Row 1.*cannot start with the day"),
        (["2024-01-01", "2024-02-30"], {}, "Row 1.*'2024-02-30'"),
        (["2024-01-01", "today"], {}, "Row 1.*'today'"),
        (["March 5", "March 6"], {}, "whole date"),
        (["2024-01-01 10:00Z", "2024-01-01 11:00"], {}, "Row 1.*no offset"),
        (["2024-10-27 02:30"], {"tz": "Europe/Rome"}, "exists twice"),
        (["2024-01-01"], {"tz": "Nowhere"}, "not a time zone"),
        (["2024-01-01"], {"bin_width": 60}, "needs a unit"),
        ([20240101, 20240105], {"bin_width": "1D"}, "time_format"),
        ([1704209400000], {"bin_width": "1D"}, "time_unit"),
        ([1, 2], {"bin_width": "1 month"}, "need dates"),
        ([1, 2], {"bin_width": 0}, "positive"),
        ([1, 2], {"bin_width": "often"}, "duration"),
        ([1, 2], {"start": 5}, "No row lies"),
        ([1, None], {}, "Row 1"),
        ([0, 10**15], {"bin_width": 1}, "200,000,000.*bin_width"),
    ],
)
def test_doubtful_times_are_refused(times, options, message):
    with pytest.raises(ValueError, match=message):
        at(times, **options)


def test_days_follow_the_clock_change():
    hours = pd.date_range("2024-03-30", "2024-04-01 23:00", freq="h", tz="Europe/Rome")
    assert counts(at(hours, bin_width="1D")) == [24, 23, 24]
    assert counts(at(hours, bin_width="24h")) == [24, 24, 23]
    assert counts(at(hours.astype(str), bin_width="1D", tz="Europe/Rome")) == [
        24,
        23,
        24,
    ]
    assert counts(at(hours.as_unit("s").asi8, bin_width="1D", tz="Europe/Rome")) == [
        24,
        23,
        24,
    ]
    assert counts(at(hours, bin_width="1D", start="2024-03-31", end="2024-04-01")) == [
        23
    ]
    table = pl.from_pandas(pd.DataFrame({"time": hours, "i": 1, "j": 2}))
    assert counts(from_events(table, bin_width="1D")) == [24, 23, 24]
    with pytest.warns(UserWarning, match="tz="):
        assert counts(at(hours.astype(str), bin_width="1D")) == [1, 24, 24, 22]


@pytest.mark.parametrize("width", ["1M", "MS", "1 month", pd.DateOffset(months=1)])
def test_calendar_months(width):
    net = at(pd.date_range("2024-01-20", "2024-04-01"), bin_width=width)
    assert counts(net) == [12, 29, 31, 1]
    assert net.times.day.tolist() == [1] * 4


def test_times_of_day_count_in_seconds():
    assert at(["08:00", "8:30:15"]).times.tolist() == [28800, 30615]


def test_rows_with_an_end_count_in_every_bin_they_overlap():
    rows = {"start": [0, 15, 30, 41], "end": [10, 31, 30, 60], "i": "a", "j": "b"}
    assert counts(from_events(rows, bin_width=10)) == [1, 1, 1, 2, 1, 1]
    assert counts(from_events(rows, bin_width=10, start=20, end=50)) == [1, 2, 1]
    with pytest.raises(ValueError, match="need a bin_width"):
        from_events(rows)
    with pytest.raises(ValueError, match=r"Row 1.*before"):
        from_events(rows | {"end": [10, 14, 30, 60]}, bin_width=10)


def test_sightings_become_co_presence():
    rows = [
        (1, "x", "a"),
        (1, "x", "b"),
        (1, "x", "b"),
        (1, "x", "c"),
        (1, "y", "d"),
        (2, "x", "a"),
        (2, "x", "b"),
        (2, "y", "e"),
    ]

    def edges(kind, **options):
        net = from_events(
            pd.DataFrame(rows, columns=["Day", kind, "Animal"]), **options
        )
        assert net.nodes.tolist() == list("abcde")
        return [f"{t}{i}{j}{w:.0f}" for t, i, j, w in net.to_frame().to_numpy()]

    assert edges("Group") == edges("Site") == ["1ab1", "1ac1", "1bc1", "2ab1"]
    assert edges("Group", bin_width=7) == ["1ab2", "1ac1", "1bc1"]
    assert edges("Site", bin_width=7) == ["1ab1", "1ac1", "1bc1", "1de1"]


def test_presence(tmp_path):
    rows = {"time": [0, 15, 35], "i": ["a", "a", "a"], "j": ["b", "c", "b"]}
    path = tmp_path / "presence.csv"
    path.write_text("node,entry,exit\nb,,10\nb,39,\nc,12,21\nd,20,30\n")
    for presence in (path, pd.read_csv(path)):
        net = from_events(rows, bin_width=10, presence=presence)
        assert net.active.T.astype(int).tolist() == [
            [1, 1, 1, 1],
            [1, 0, 0, 1],
            [0, 1, 1, 0],
            [0, 0, 1, 0],
        ]
    assert from_events(rows, presence=[("c", 5, 35)]).active[:, 2].tolist() == [0, 1, 0]
    with pytest.raises(ValueError, match="'c' is marked absent from snapshot 1"):
        from_events(rows, bin_width=10, presence=[("c", 20, 30)])


def test_raw_timestamps():
    times = 1.7e9 + 37 * np.arange(3000)
    with pytest.warns(UserWarning, match="3,000 nearly empty.*bin_width=3600"):
        at(times)
    with pytest.raises(ValueError, match=r"200,000,000.*bin_width=3600"):
        at(times, nodes=["a", "b", *range(100_000)])
