"""Times as the field writes them: zones, units, several columns, labels and spells."""

import numpy as np
import pandas as pd
import pytest

from sklearn_dynsbm import DynamicNetwork, read_edgelist
from sklearn_dynsbm._io import check_like_bins
from sklearn_dynsbm.preprocessing import EventBinner

from .helpers import advice, edges, keywords, read, timed
from .test_events import at, counts


def days(net):
    return net.times.strftime("%Y-%m-%d %H:%M").str.removesuffix(" 00:00").tolist()


@pytest.mark.parametrize(
    "text",
    [
        *(f"2024-03-05 23:00:00{z}" for z in (" UTC+02:00", " GMT+0200", "GMT+2")),
        "2024-03-05 15:30 (UTC-5:30)",
        "Tue Mar 05 2024 23:00:00 GMT+0200 (Eastern European Standard Time)",
        "Tue Mar 05 23:00:00 +0200 2024",
        "2024-03-05T23:00+02:00[Europe/Kyiv]",
        "2024-03-05 23:00:00 +0200 EET",
        "20240305T230000+0200",
    ],
)
def test_offsets_have_their_usual_sign(text):
    assert days(at([text], tz="UTC")) == ["2024-03-05 21:00"]


def test_offsets_may_differ_between_rows():
    mail = ["Mon, 14 May 2001 16:39:00 -0700 (PDT)", "3 Dec 2001 08:00 -0800 (PST)"]
    expected = ["2001-05-14 23:39", "2001-12-03 16:00"]
    assert days(at(mail, tz="UTC")) == expected
    logs = ["14/May/2001:16:39 -0700", "03/Dec/2001:08:00 -0800"]
    assert days(at(logs, tz="UTC", time_format="%d/%b/%Y:%H:%M %z")) == expected


@pytest.mark.parametrize(
    "text",
    ["05-Mar-70", "05/03/70", "5 March 70", "Mar 5, 70", "05MAR70", "5-Mar-70 0:00"],
)
def test_one_rule_for_years_of_two_digits(text):
    assert days(at([text], dayfirst=True)) == ["1970-03-05"]
    assert days(at([text.replace("70", "68")], dayfirst=True)) == ["2068-03-05"]


def test_a_day_whose_midnight_is_skipped():
    options = {"bin_width": "1D", "tz": "America/Santiago"}
    for first in ("2024-09-08 10:00", "2024-09-08"):
        second = "2024-09-09 00:30"[: len(first)]
        assert days(at([first, second], **options)) == [
            "2024-09-08 01:00",
            "2024-09-09",
        ]


@pytest.mark.parametrize(
    ("width", "first", "second"),
    [
        (pd.offsets.YearBegin(month=9), "2023-09-01", "2024-09-01"),
        (pd.offsets.YearEnd(month=8), "2023-09-01", "2024-09-01"),
        ("1 year from September", "2023-09-01", "2024-09-01"),
        (pd.offsets.QuarterBegin(startingMonth=3), "2024-06-01", "2024-09-01"),
        (pd.offsets.Week(weekday=6), "2024-08-26", "2024-09-02"),
        ("W-SAT", "2024-08-25", "2024-09-01"),
        ("1 week from Monday", "2024-08-26", "2024-09-02"),
    ],
)
def test_anchored_widths(width, first, second):
    net = at(["2024-08-31", "2024-09-02"], bin_width=width)
    assert days(net) == [first, second]
    assert days(at(["2024-08-31", "2024-09-02"], bin_width=net.bin_width)) == days(net)


def test_spellings_of_widths():
    hours = pd.date_range("2024-03-31", periods=24, freq="h", tz="Europe/Rome")
    for width in ("1 Day", "1 DAYS", "daily", "1d", pd.offsets.Day()):
        assert counts(at(hours, bin_width=width)) == [23, 1]
    for width in ("1.5h", "90 Mins", "1h 30min", "01:30:00", "PT90M", "1.5 Hours"):
        assert at([0, 5400], bin_width=width).times.tolist() == [0, 5400]
    for width in ("1,5h", "1 5h", "1.5M", "1/2h", pd.offsets.BDay()):
        with pytest.raises(ValueError, match="bin_width must be"):
            at(hours, bin_width=width)


def test_fractions_fall_in_their_own_bins():
    assert counts(at([1700000000.1, 1700000000.3], bin_width="100ms")) == [1, 0, 1]
    serial = {"time_unit": "D", "origin": "1899-12-30", "bin_width": "1h"}
    assert days(at([45700.0416666], **serial)) == ["2025-02-12 01:00"]


def test_a_wrong_unit_is_told():
    with pytest.raises(ValueError, match=r"year 55840.*time_unit"):
        at([1700000000001], time_unit="s")
    with pytest.warns(UserWarning, match=r"year 1970.*time_unit"):
        at([1700000000], time_unit="ms")


@pytest.mark.parametrize(
    ("name", "values", "width", "times"),
    [
        ("day", (1, 9, 15), "1W", [1, 8, 15]),
        ("Year", (1990, 1994, 2000), "5Y", [1990, 1995, 2000]),
        ("time (min)", (5, 61, 130), "1h", [0, 60, 120]),
        ("t_ms", (0, 1500, 2000), "1s", [0, 1000, 2000]),
    ],
)
def test_a_name_gives_the_unit(name, values, width, times):
    rows = {name: values, "i": 1, "j": 2}
    net = DynamicNetwork.from_events(rows, time=name, bin_width=width)
    assert net.times.tolist() == times


def test_times_count_from_an_origin():
    net = at([20, 60_000], origin="2009-06-29 08:00", bin_width="1D", tz="Europe/Rome")
    assert (
        days(net) == ["2009-06-29", "2009-06-30"] and str(net.times.tz) == "Europe/Rome"
    )
    net = read("day,i,j|0,a,b|2,a,b", origin="2024-03-30", tz="Europe/Rome")
    assert days(net) == ["2024-03-30", "2024-04-01"]
    step = EventBinner("1h", time_origin="2009-06-29 08:00")
    assert days(step.fit_transform({"t": [20], "i": 1, "j": 2})) == ["2009-06-29 08:00"]


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        ("date,hour", "2024-02-13,14", {}),
        ("Date,Time", "13/02/2024,2:00 PM", {}),
        ("day,month,year,hour,minute", "13,Feb,2024,14,0", {}),
        ("year,doy,clock", "2024,44,14:00:00", {"time": ["year", "doy", "clock"]}),
        ("a,b,c,d", "2024,2,13,14", {"time": [0, 1, 2, 3]}),
        ("date,time", "20240213,1400", {"time": [0, 1], "time_format": "%Y%m%d %H%M"}),
        ("date,time", "2024-02-13,14:00Z", {"time": ["date", "time"]}),
        ("day,time", "1,14:00", {"origin": "2024-02-12"}),
    ],
)
def test_several_columns_make_a_time(header, row, options):
    assert days(read(f"{header},i,j|{row},x,y", **options)) == ["2024-02-13 14:00"]


def test_day_numbers_and_a_clock():
    net = read("day,time,id1,id2|1,08:00,a,b|2,08:00,b,c", bin_width="1h")
    assert edges(net) == ["0 a b", "24 b c"]
    with pytest.raises(ValueError, match=r"Line 2.*1400.*out of range for 'hour'"):
        read("date,hour,i,j|2024-01-01,1400,a,b")


@pytest.mark.parametrize(
    ("labels", "times"),
    [
        (["W2", "W10"], ["2", "10"]),
        (["wave 1", "Wave 2"], ["1", "2"]),
        (["2019Q4", "2020-Q1"], ["2019-10-01", "2020-01-01"]),
        (["Q4 2019", "Q1 2020"], ["2019-10-01", "2020-01-01"]),
        (["2020-W53", "2021-W01"], ["2020-12-28", "2021-01-04"]),
        (["S2 2019", "S1 2020"], ["0", "1"]),
        (["2018-19", "2019-20"], ["2018", "2019"]),
        (["2010/11", "2011/12", "2012/13"], ["2010", "2011", "2012"]),
    ],
)
def test_labels_are_put_in_order(labels, times):
    net = at(labels[::-1])
    assert (net.snapshot_names, net.times.astype(str).tolist()) == (labels, times)
    assert net[1:].snapshot_names == labels[1:]


@pytest.mark.parametrize("end", ["", "NA", "Inf", "NULL"])
def test_an_open_end_lasts_to_the_last_snapshot(end):
    net = read(f"tail,head,start,stop|1,2,-Inf,3|2,3,2,{end}|1,3,4,5", bin_width=1)
    assert edges(net) == ["0 1 2", "0 2 3", "1 2 3", "2 1 3", "2 2 3"]
    text = (
        f"i,j,start,end|1,2,2024-01-01,{end or '9999-12-31'}|2,3,2024-01-02,2024-01-04"
    )
    assert counts(read(text, bin_width="1D")) == [1, 1, 1]


@pytest.mark.parametrize("length", [5400, "01:30:00", "90min", pd.Timedelta("90min")])
def test_spellings_of_durations(length):
    for start in (0, "2024-01-01"):
        rows = {"t": [start], "d": [length], "i": 1, "j": 2}
        net = DynamicNetwork.from_events(rows, duration="d", bin_width="30min")
        assert counts(net) == [1, 1, 1]


def test_additions_and_removals_against_a_replay():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"t": rng.permutation(60), "i": rng.integers(3, size=60)})
    rows = rows.assign(j=rows["i"] + rng.integers(1, 3, 60), op=rng.choice([1, -1], 60))
    events = rows.sort_values("t").to_numpy()
    tied, expected = np.zeros((5, 5)), []
    for _, i, j, op in events[::-1]:
        tied[i, j] = op == -1
    for _, i, j, op in events:
        tied[i, j] = op == 1
        expected.append(tied + tied.T)
    net = DynamicNetwork.from_events(rows, action="op")
    np.testing.assert_array_equal(net.toarray(), expected)


def test_presence_with_the_id_last():
    stays = {
        "onset": [10, 10, 11],
        "terminus": [12, np.inf, 13],
        "vertex.id": [1, 2, 3],
    }
    net = read(
        "onset,terminus,tail,head|10,12,1,2|11,13,2,3", bin_width=1, presence=stays
    )
    assert net.active.astype(int).tolist() == [[1, 1, 0], [1, 1, 1], [0, 1, 1]]


def league(n_seasons, first_month):
    """Return 60 teams' weekly games, over five months of each year."""
    rng, rows = np.random.default_rng(0), []
    for year in range(2000, 2000 + n_seasons):
        for date in pd.date_range(f"{year}-{first_month}-05", periods=20, freq="7D"):
            rows += [(date, *pair) for pair in rng.permutation(60).reshape(-1, 2)]
    return pd.DataFrame(rows, columns=["date", "home", "away"])


@pytest.mark.parametrize(
    ("month", "width"), [(3, "1 year"), (10, "1 year from September")]
)
def test_auto_keeps_seasons_whole(month, width):
    net = DynamicNetwork.from_events(league(12, month), bin_width="auto")
    assert net.bin_width == width and repr(width) in repr(net)
    assert net.toarray().sum(axis=(1, 2)).tolist() == [1200] * 12


def test_auto_widens_until_snapshots_hang_together():
    rng = np.random.default_rng(0)
    for n_rows, width in ((30_000, "1h"), (1500, "1 day")):
        i = rng.integers(50, size=n_rows)
        times = 1_700_006_400 + rng.integers(4 * 86400, size=n_rows)
        rows = pd.DataFrame(
            {"t": times, "i": i, "j": (i + rng.integers(1, 50, n_rows)) % 50}
        )
        step = EventBinner("auto").fit(rows)
        assert step.bin_width_ == step.transform(rows[:9]).bin_width == width
    assert at([1990, 1995, 2000], bin_width="auto").bin_width == 5
    assert at([1990, 1991, 2000], bin_width="auto").bin_width is None


@pytest.mark.parametrize(
    ("path", "width", "n_snapshots"),
    [
        ("primary_school/primaryschool.csv.gz", 3600, 33),
        ("workplace_2013/workplace_InVS_tij.dat.zip", 86400, 12),
        ("college_football/games.csv.gz", "1 year", 40),
    ],
)
def test_auto_on_publishers_files(data_dir, path, width, n_snapshots):
    net = read_edgelist(data_dir / path, bin_width="auto")
    assert (net.bin_width, len(net)) == (width, n_snapshots)


@pytest.mark.parametrize("width", ["W-SUN", "W-WED", pd.offsets.Week(weekday=0)])
def test_the_anchor_ends_a_week_as_in_pandas(width):
    dates = pd.date_range("2024-01-03", periods=15)
    assert (
        counts(at(dates, bin_width=width))
        == dates.to_series().resample(width).size().tolist()
    )


HOURLY = pd.date_range("2024-01-01 09:00", "2024-01-14 17:00", freq="h")


@pytest.mark.parametrize("width", ["auto", "1D"])
@pytest.mark.parametrize(
    ("strays", "bounds"),
    [
        (["1970-01-01"], ["start"]),
        (["2042-01-05"], ["end"]),
        (["2023-01-05", "2014-01-01", "2025-01-09"], ["start", "end"]),
    ],
)
def test_a_far_date_is_told(strays, bounds, width):
    times = HOURLY.append(pd.to_datetime(strays))
    message = advice(lambda: at(times, bin_width=width))
    assert min(strays) in message
    net = at(times, bin_width=width, **keywords(message, *bounds))
    assert days(net) == days(at(HOURLY, bin_width=width)) and sum(counts(net)) == len(
        HOURLY
    )


def test_a_far_number_is_told():
    years = [*range(2000, 2020), 202]
    window = keywords(advice(lambda: at(years, bin_width=1)), "start")
    assert len(at(years, bin_width=1, **window)) == 20
    assert len(at(years, bin_width=1, start=202)) == 1818
    # A long tail, in which each gap is a few times the last, is no slip.
    assert len(at([*range(200), 210, 300, 1500, 14_000], bin_width=1000)) == 15
    # Two long stretches are no slip.
    assert (
        len(at(HOURLY.append(HOURLY + pd.Timedelta(days=366)), bin_width="1D")) == 380
    )


def test_auto_lets_changes_show_in_a_thin_network():
    rng = np.random.default_rng(0)
    i = rng.integers(12_000, size=36_000)
    j = (i + rng.integers(1, 12_000, len(i))) % 12_000
    rows = {"t": rng.integers(891, size=len(i)) / 890, "i": i, "j": j}
    assert DynamicNetwork.from_events(rows, bin_width="auto").bin_width == 0.1


@pytest.mark.parametrize("tz", [None, "UTC"])
@pytest.mark.parametrize(
    ("width", "n_bins"), [("10Y", 33), ("auto", 3), ("8760h", 321)]
)
def test_nanoseconds_over_centuries(width, n_bins, tz):
    times = pd.DatetimeIndex(["1700-01-01", "1860-01-01", "2020-01-01"], tz=tz).as_unit(
        "ns"
    )
    net = at(times, bin_width=width)
    assert (len(net), sum(counts(net))) == (n_bins, 3)


@pytest.mark.parametrize(
    ("name", "texts", "times"),
    [
        ("month", "2020.1 2020.9 2020.10", ["2020-01-01", "2020-09-01", "2020-10-01"]),
        ("time", "2020,9 2020,10 2021,1", ["2020-09-01", "2020-10-01", "2021-01-01"]),
        ("week", "2020.2 2020.10 2020.20", ["0", "1", "2"]),
        ("wave", "1.9 1.10 2.1", ["0", "1", "2"]),
        ("time", "2020.1 2020.25 2020.5", ["2020.1", "2020.25", "2020.5"]),
        ("time", "2020.10 2020.20 2020.30", ["2020.1", "2020.2", "2020.3"]),
        ("time", "0.1 0.11 0.12", ["0.1", "0.11", "0.12"]),
    ],
)
def test_a_point_that_is_no_decimal_point(name, texts, times):
    rows = [f"{text};a;n{k}" for k, text in enumerate(texts.split())]
    net = read("|".join([f"{name};i;j", *rows[::-1]]))
    assert net.times.astype(str).tolist() == times
    assert edges(net) == ["0 a n0", "1 a n1", "2 a n2"]


def test_months_that_may_be_decimals():
    text = "t,i,j|2020.2,a,b|2020.9,a,c|2020.11,b,c"
    net = read(text, **keywords(advice(lambda: read(text)), "time_format"))
    assert days(net) == ["2020-02-01", "2020-09-01", "2020-11-01"]


@pytest.mark.parametrize(
    "name", ["time (mm:ss)", "Time [min:sec]", "t_mmss", "time (min)"]
)
def test_minutes_and_seconds(name):
    text = f"{name},i,j|00:05,a,b|12:30.5,b,c|1:05:10,a,c"
    assert read(text, time=name).times.tolist() == [5, 750.5, 3910]
    assert edges(read(text, time=name, bin_width="10min", start="10:00")) == [
        "0 b c",
        "5 a c",
    ]


def test_hours_that_may_be_minutes():
    rows = ",i,j|00:05,a,b|45:10,b,c"
    assert "time (mm:ss)" in advice(lambda: read("time" + rows))
    assert read("time (hh:mm)" + rows).times.tolist() == [300, 162_600]
    spells = "start (mm:ss),end,i,j|00:30,02:00,a,b"
    assert len(read(spells, bin_width="1min")) == 2


@pytest.mark.parametrize(
    ("name", "cells", "expected"),
    [
        ("timeset", ["<[2010.0, 2012.0]>", "<[2011.0]>"], "2010 a b|2011 b c|2012 a b"),
        ("timeset", ["<[1, 2]; [4, 4]>", "<[4, Infinity]>"], "1 a b|2 a b|4 a b|4 b c"),
        ("Time Interval", ["<[1, 2]>", "<[2, 3]>"], "1 a b|2 a b|2 b c|3 b c"),
        ("timestamp", ["<[1, 3]>", "<[2, 3]>"], "1 a b|2 b c|3 a b|3 b c"),
    ],
)
def test_gephi_s_sets_of_times(name, cells, expected):
    text = 'Source,Target,{}|a,b,"{}"|b,c,"{}"'.format(name, *cells)
    assert timed(read(text)) == expected.split("|")


def test_two_times_that_may_be_an_interval():
    message = advice(lambda: read('Source,Target,timeset|a,b,"<[1, 3]>"'))
    assert '"time interval"' in message and '"timestamp"' in message


@pytest.mark.parametrize("unit", ["s", None])
def test_the_origin_of_a_binner_is_not_that_of_the_times(unit):
    rows, origin = {"t": [20, 60_000], "i": 1, "j": 2}, "2009-06-29 08:00"
    assert "time_origin=" in advice(
        lambda: EventBinner("1D", origin=origin, time_unit=unit).fit(rows)
    )
    net = EventBinner("1D", time_origin=origin, time_unit=unit).fit_transform(rows)
    assert days(net) == ["2009-06-29", "2009-06-30"]
    unix = EventBinner("1D", origin=origin, time_unit="s")
    assert days(unix.fit_transform(rows | {"t": [1246262420] * 2})) == [origin]


def test_bins_unlike_those_of_a_fit_are_told():
    train = at(HOURLY, bin_width="6h")
    message = advice(lambda: check_like_bins(at(HOURLY[:1], bin_width="10min"), train))
    check_like_bins(at(HOURLY, **keywords(message, "bin_width")), train)
    check_like_bins(at(HOURLY, bin_width="360min"), train)
    seconds = [0, 30_000]
    check_like_bins(at(seconds, bin_width=21_600), at(seconds, bin_width="6h"))
    with pytest.warns(UserWarning, match="bins of 600"):
        check_like_bins(at(seconds, bin_width=600), at(seconds, bin_width="6h"))
