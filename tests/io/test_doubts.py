"""A file that can be read in two ways says so, and the keyword it names settles it."""

import pytest

from sklearn_dynsbm import DynamicNetwork, read_edgelist, read_matrices

from .helpers import advice, edges, keywords, read, timed

HOUR, DAY = {"bin_width": "1h"}, {"bin_width": "1D"}
# The file, the call, what it is told, the keywords that settle it, and the edges then.
DOUBTS = {
    "day of the month": (
        ",contact_time,day,id1,id2|0,0,31,1,2|1,4000,31,2,3|2,7200,1,1,3",
        HOUR,
        "'contact_time' was left out.*time='contact_time'",
        {"time": "contact_time"},
        ["0 1 2", "1 2 3", "2 1 3"],
    ),
    "seconds that start anew each day": (
        "day,time,i,j|1,10,a,b|1,50000,a,b|2,20,b,c",
        DAY,
        r"'day' was left out.*time=\['time', 'day'\]",
        {"time": "day"},
        ["0 a b 2", "1 b c"],
    ),
    "wave within year": (
        "year,round,visit date,i,j|2020,1,2020-01-01,a,b|2020,2,2020-05-01,b,c",
        {},
        "'visit date' was left out",
        {"time": ["year", "round"]},
        ["0 a b", "1 b c"],
    ),
    "a clock under another name": (
        "date,seen at,i,j|2024-01-01,23:00,a,b|2024-01-02,01:00,b,c",
        HOUR,
        r"time=\['date', 'seen at'\]",
        {"time": ["date", "seen at"]},
        ["0 a b", "2 b c"],
    ),
    "an hour under another name": (
        "date,hr,i,j|2024-01-01,10,a,b|2024-01-01,12,b,c",
        HOUR,
        r"time=\['date', 'hr'\]",
        {"time": ["date", "hr"]},
        ["0 a b", "2 b c"],
    ),
    "an origin for dates": (
        "t,i,j|2024-01-02,a,b",
        DAY | {"origin": "2024-01-01"},
        "start=",
        {"origin": None, "start": "2024-01-01"},
        ["1 a b"],
    ),
    "removals without a header": (
        "1 2 0 +|1 2 1 -",
        {"source": 0, "target": 1, "time": 2},
        "action=3",
        {"action": 3},
        ["0 1 2"],
    ),
    "spreadsheet dates": (
        "Date,i,j|45700,a,b|45702.5,b,c",
        DAY,
        "'Date'.*time_unit=.*origin=",
        {"time_unit": "D", "origin": "1899-12-30"},
        ["0 a b", "2 b c"],
    ),
    "days under a plain name": (
        "t,i,j|1,a,b|3,b,c",
        DAY,
        "'t' were read as seconds.*time_unit=",
        {"time_unit": "D"},
        ["0 a b", "2 b c"],
    ),
    "hours in digits": (
        "t,i,j|2024010108,a,b|2024010308,b,c",
        DAY,
        'time_format="%Y%m%d%H"',
        {"time_format": "%Y%m%d%H"},
        ["0 a b", "2 b c"],
    ),
    "months in digits": (
        "month,i,j|202312,a,b|202402,b,c",
        {"bin_width": "1M"},
        'time_format="%Y%m"',
        {"time_format": "%Y%m"},
        ["0 a b", "2 b c"],
    ),
    "labels without an order": (
        "wave,i,j|post,a,b|pre,b,c",
        {},
        "'wave'.*time_order=",
        {"time_order": ["pre", "post"]},
        ["0 b c", "1 a b"],
    ),
    "NA for nobody": (
        "t,ID1,ID2|1,A,B|1,C,NA|2,A,NA",
        {},
        "'ID2'.*na_values=",
        {"na_values": "NA"},
        ["0 A B"],
    ),
    "NULL for no group": (
        "t,ID,group|1,A,1|1,B,1|1,C,NULL|1,D,NULL",
        {},
        "'group'.*na_values=",
        {"na_values": ["NULL"]},
        ["0 A B"],
    ),
    "negative codes": (
        "# timestamp,user_a,user_b,rssi|0,11,-1,0|0,14,13,-71|300,11,-2,-83",
        {},
        r"'user_b'.*na_values=\[-2, -1\]",
        {"na_values": [-1, -2]},
        ["0 13 14"],
    ),
    "999 for nobody": (
        "t,i,j|1,1,2|1,3,999.0",
        {},
        r"na_values=\[999\]",
        {"na_values": 999},
        ["0 1 2"],
    ),
    "an empty partner": (
        "t,i,j|1,a,b|1,c,",
        {},
        "Line 3.*na_values=",
        {"na_values": ""},
        ["0 a b"],
    ),
    "values": (
        "wave,from,to,value|1,a,b,2|1,a,c,0",
        {},
        "weight='value'",
        {"weight": "value"},
        ["0 a b 2"],
    ),
    "zeros under any name": (
        "wave,from,to,sex1,sex2,Friends,note|1,a,b,0,1,TRUE,x|1,a,c,0,0,FALSE,y",
        {},
        "weight='Friends'",
        {"weight": "Friends"},
        ["0 a b"],
    ),
    "two modes": (
        "userId,movieId,timestamp|1,2,1|2,1,1",
        {},
        "'userId' and 'movieId'.*bipartite=True",
        {"bipartite": True},
        ["0 source:1 target:2", "0 source:2 target:1"],
    ),
    "two kinds of id": (
        "reader_id,library_id,t|1,2,1|2,1,2",
        {},
        "bipartite=True",
        {"bipartite": False},
        ["0 1 2", "1 1 2"],
    ),
    "KONECT's two modes": (
        "% bip unweighted|1 1 1 100",
        {},
        "bipartite=True",
        {"bipartite": True},
        ["0 source:1 target:1"],
    ),
    "sightings": (
        "date,dolphin,Sighting No|2024-01-01,ann,1|2024-01-01,bo,1|2024-01-01,cy,2",
        {},
        "individual='dolphin' and group='Sighting No'",
        {"individual": "dolphin", "group": "Sighting No"},
        ["0 ann bo"],
    ),
    "removals": (
        "u,v,t,op|1,2,0,+|2,3,1,+|2,1,2,-|2,4,3,+",
        {},
        "action='op'",
        {"action": "op"},
        ["0 1 2", "1 1 2", "1 2 3", "2 2 3", "3 2 3", "3 2 4"],
    ),
    "removals in words": (
        "t,i,j,event_time_type|0,b,c,ADD|1,b,c,add|2,a,b,Delete|3,b,c,delete",
        {"bin_width": 2},
        "action='event_time_type'",
        {"action": "event_time_type"},
        ["0 a b", "0 b c", "1 b c"],
    ),
    "additions and removals as numbers": (
        "time,tail,head,direction|1,1,2,1|1,2,3,1|3,1,2,0",
        {"bin_width": 1},
        "weight='direction'.*action='direction'",
        {"action": "direction"},
        ["0 1 2", "0 2 3", "1 1 2", "1 2 3", "2 2 3"],
    ),
    "signs": (
        "t,i,j,sign|1,a,b,1|2,a,b,-1",
        {},
        "weight='sign' and signed=True.*action='sign'",
        {"weight": "sign", "signed": True},
        ["0 a b", "1 a b -1"],
    ),
    "Gephi's type": (
        "Source,Target,Type,Weight,Timestamp|a,b,Directed,1,1|b,a,Directed,5,1",
        {},
        "'Type'.*directed=True",
        {"directed": True},
        ["0 a b", "0 b a 5"],
    ),
    "a flag for direction": (
        "t,i,j,is_directed|1,b,a,TRUE",
        {},
        "directed=True",
        {"directed": True},
        ["0 b a"],
    ),
    "a row that is wider than its header": (
        "user_id,item_id,timestamp,state_label,features|0,0,0,0,.1,.2,|1,0,7,0,.1,.2,",
        {},
        "bipartite=True",
        {"bipartite": True},
        ["0 source:0 target:0", "1 source:1 target:0"],
    ),
    "both directions": (
        "time,ID1,ID2|1,A,B|1,B,A",
        {},
        "mirrored=True",
        {"mirrored": True},
        ["0 A B"],
    ),
    "durations": (
        "start,id1,id2,duration|0,a,b,7200|3600,b,c,20",
        HOUR,
        "duration='duration'",
        {"duration": "duration"},
        ["0 a b", "1 a b", "1 b c"],
    ),
    "durations in minutes": (
        "start,i,j,minutes|2024-01-01 10:30,a,b,31",
        HOUR,
        "duration='minutes'",
        {"duration": "minutes"},
        ["0 a b", "1 a b"],
    ),
    "an end under another name": (
        "start,i,j,end_of_contact|0,a,b,2|1,b,c,2",
        {"bin_width": 1},
        "time_end='end_of_contact'",
        {"time_end": "end_of_contact"},
        ["0 a b", "1 a b", "1 b c"],
    ),
}


@pytest.mark.parametrize("name", DOUBTS)
def test_a_doubt_is_told_and_settled(name):
    text, call, message, settle, expected = DOUBTS[name]
    with pytest.raises((UserWarning, ValueError), match=message):
        read(text, **call)
    assert edges(read(text, **call | settle)) == expected


@pytest.mark.parametrize(
    "text",
    [
        ",time,source,target|0,1,a,b|1,2,b,c",
        "season,home,away,date|1980,a,b,1980-09-01|1980,b,c,1980-10-01",
        "day,time,i,j|1,100,a,b|2,90000,b,c",
        "t,i,j,class_i,class_j,note|1,a,b,0,1,met|2,b,c,1,0,met",
        "t,i,j,room,edge_id|1,a,b,12,0|2,b,c,14,1",
        "year,exporter,importer|1,NA,ZA|2,DE,NA",
        "t,giver_id,receiver_id|1,a,b|2,b,c",
        "t,i,j|1,a,b|2,b,a",
        "t,i,j,Type|1,a,b,Undirected|2,b,c,Undirected",
        "t,source,target,cc|1,a,b,DE|2,b,c,FR",
        "t,from,to,cc|1,a,b,|2,b,c,",
        "Source,Target,Id,timeset,year|a,b,0,,2010|b,c,1,,2011",
    ],
)
def test_a_clean_file_is_quiet(text):
    assert read(text).n_edges == 2


def test_a_missing_partner_leaves_the_node_and_the_snapshot():
    net = read("t,i,j,w|1,A,B,1|1,C,NA,1|2,A,B,NA|NA,A,B,1", na_values="NA")
    assert (net.nodes.tolist(), len(net), edges(net)) == (["A", "B", "C"], 2, ["0 A B"])


@pytest.mark.parametrize(
    "text",
    [
        "1,1,0,1,0|2,1,1,0,0|3,0,1,1,1",
        "1,0,1,1,0|2,1,0,0,1|3,1,0,0,1|4,0,1,1,0",
        "0 1 10 9|1 0 10 0|10 10 0 10|0 1 10 0",
        ",a,b,c|a,0,2.5,1|b,2.5,0,3|c,1,3,0",
        "date,ann,bo|2024-01-01,1,1|2024-01-02,0,1",
    ],
)
def test_a_matrix_is_sent_to_its_reader(text):
    with pytest.raises(ValueError, match=r"read_matrices.*read_group_by_individual"):
        read(text)


def test_a_hint_keeps_the_roles_that_were_found():
    with pytest.raises(ValueError, match=r"source='Source'.*as in time='chapter';"):
        read("Source,Target,Type,weight,chapter|a,b,Undirected,3,1")


@pytest.mark.parametrize(
    ("reader", "keyword", "meant"),
    [
        (read_edgelist, "binwidth", "bin_width"),
        (read_edgelist, "delimiter", "sep"),
        (DynamicNetwork.from_events, "timezone", "tz"),
        (DynamicNetwork.from_snapshots, "node_attribute", "node_attributes"),
        (read_matrices, "missing", "na_values"),
    ],
)
def test_a_mistyped_keyword_names_the_nearest(reader, keyword, meant):
    with pytest.raises(TypeError, match=f"{reader.__name__}.*Did you mean '{meant}'"):
        reader(None, **{keyword: 1})


@pytest.mark.parametrize(
    ("text", "roles", "expected"),
    [
        (
            "1 2 1 21574|1 3 1 21578|2 3 2 21574",
            ["weight"],
            ["21574 1 2", "21574 2 3 2", "21578 1 3"],
        ),
        (
            "a b 0.5 2020|b c 2.5 2019|c a 1.5 2019",
            ["weight"],
            ["2019 a c 1.5", "2019 b c 2.5", "2020 a b 0.5"],
        ),
        ("a b 3|b c 1|c a 2", [], ["1 b c", "2 a c", "3 a b"]),
        ("Art,Von,Nach,Runde|x,a,b,1|x,b,c,2|y,c,a,2", [], ["1 a b", "2 a c", "2 b c"]),
        ("Source,Target,Id,timeset|a,b,0,|b,c,1,", [], ["0 a b", "0 b c"]),
        ("source,target,kind|a,b,call|b,c,visit", [], ["0 a b", "0 b c"]),
    ],
)
def test_the_columns_that_are_proposed_are_right(text, roles, expected):
    settle = keywords(advice(lambda: read(text)), "time", "source", "target", *roles)
    assert timed(read(text, **settle)) == expected


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("source,target,2010,2011", ["2010", "2011"]),
        ("i,j,X2010,X2011", ["2010", "2011"]),
        ("country1,country2,2010,2011", ["2010", "2011"]),
        ("from,to,1,2", ["1", "2"]),
        ("from,to,wave 1,wave 2", ["1", "2"]),
        ("from,to,2020Q1,2020Q2", ["2020-01-01", "2020-04-01"]),
        ("from,to,Jan 2020,Feb 2020", ["2020-01-01", "2020-02-01"]),
        ("u,v,2020-01-01,2020-01-02", ["2020-01-01", "2020-01-02"]),
    ],
)
def test_a_column_for_each_time(header, times):
    net = read(f"{header}|a,b,1,|b,c,NA,2|a,c,4,4.5")
    assert edges(net) == ["0 a b", "0 a c 4", "1 a c 4.5", "1 b c 2"]
    assert net.times.astype(str).tolist() == times


def test_columns_of_times_may_come_first():
    assert timed(read("2010,2011,to,from|1,2,b,a")) == ["2010 a b", "2011 a b 2"]


@pytest.mark.parametrize(
    "text", ["i,j,t1,t2|a,b,1,2|b,c,2,5", "a,b,2010,2012|b,c,2011,2014"]
)
def test_a_start_and_an_end_are_no_columns_of_weights(text):
    with pytest.raises(ValueError, match="Cannot tell"):
        read(text)
