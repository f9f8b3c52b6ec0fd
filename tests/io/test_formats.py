"""Series of files, archives, graph files, matrices and files of attributes."""

import io
import tarfile

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from sklearn_dynsbm import (
    DynamicNetwork,
    read_edgelist,
    read_group_by_individual,
    read_matrices,
)
from sklearn_dynsbm.preprocessing import EventBinner

from ..networks import assert_same_network
from .helpers import edges, file, read, write

GEXF = """<?xml version="1.0" encoding="UTF-8"?>
<gexf xmlns="http://www.gexf.net/1.2draft"><graph mode="dynamic" timeformat="integer">
<attributes class="node"><attribute id="0" title="age" type="integer"/></attributes>
<nodes><node id="a"><attvalues><attvalue for="0" value="3"/></attvalues></node>
<node id="b"/><node id="c" start="3"/></nodes><edges>
<edge source="a" target="b" weight="2"><spells><spell start="1" endopen="3"/>
<spell start="4"/></spells></edge><edge source="b" target="c" end="3"/>
</edges></graph></gexf>"""
DL = 'dl n=3 nm=2 format=fullmatrix\nlabels:\na,"b",c\ndata:\n0 1 0 1 0 0\n0 0 0\n' + (
    "0 0 0\n0 0 2\n0 2 0\n"
)


def tarred(**members):
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w:bz2") as archive:
        for name, text in members.items():
            info = tarfile.TarInfo(name.replace("__", "."))
            info.size = len(text)
            archive.addfile(info, io.BytesIO(text.encode()))
    return stream.getvalue()


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("t,i,j|1,1,2.0|2,2,3.00", {}, ["0 1 2", "1 2 3"]),
        ("t,i,j|1,1e+05,2|2,100000,2.000000e+00", {}, ["0 2 100000", "1 2 100000"]),
        ("t,i,j|1,007,7.0|2,7,x", {}, ["0 007 7", "1 7 x"]),
        ('"from" "to" "time"|"1" 5 6 10|"4" 6 7 20', {}, ["0 5 6", "1 6 7"]),
        ("from to time|1 5 6 20|2 6 7 10", {}, ["0 6 7", "1 5 6"]),
        ('"x" "y" "z"|"1" 5 6 20|"2" 6 7 10', {"time": "z"}, ["0 6 7", "1 5 6"]),
        (
            "red fox, grey owl|grey owl, vole",
            {},
            ["0 grey owl red fox", "0 grey owl vole"],
        ),
        ("a b 2|b c 1", {"time": False}, ["0 a b 2", "0 b c"]),
        (
            "t,school,i,j|1,x,1,2|1,y,1,2",
            {"source": ["school", "i"], "target": ["school", "j"]},
            ["0 x_1 x_2", "0 y_1 y_2"],
        ),
        ("t,bird,flock|1,a,x|1,b,x", {"bipartite": True}, ["0 a x", "0 b x"]),
    ],
)
def test_ids_and_layouts(text, options, expected):
    assert edges(read(text, **options)) == expected


def test_a_pipeline_keeps_the_sides_apart():
    step = EventBinner(bipartite=True).fit({"t": 0, "i": [1, 2], "j": [1, 3]})
    net = step.transform({"t": 1, "i": [2], "j": [9]})
    assert (edges(net), net.sides.tolist()) == (
        ["0 source:2 target:9"],
        [0, 0, 1, 1, 1],
    )
    step.fit({"t": 0, "i": ["ann"], "j": ["x"]})
    assert edges(step.transform({"t": 1, "i": ["x"], "j": ["x"]})) == ["0 source:x x"]


def test_a_file_for_each_snapshot(tmp_path):
    texts = {"w10__csv": "u,v|3,x", "w2__csv": "u,v|1,3", "w3__csv": "u,v"}
    paths = write(tmp_path, **texts)
    archive = io.BytesIO(tarred(**{k: v.replace("|", "\n") for k, v in texts.items()}))
    for series in (paths, tmp_path / "w*.csv", tmp_path.glob("*.csv"), archive):
        net = read_edgelist(series)
        assert (net.times.tolist(), edges(net)) == ([2, 3, 10], ["0 1 3", "2 3 x"])
        assert net.snapshot_names == ["w2", "w3", "w10"]
    with pytest.raises(ValueError, match=r"b\.csv: Line 3.*missing"):
        read_edgelist(write(tmp_path, a__csv="u,v|1,2", b__csv="u,v|1,2|3,"))
    with pytest.raises(FileNotFoundError, match="No file matches"):
        read_edgelist(tmp_path / "*.txt")


def test_names_of_files_give_the_order_or_the_dates(tmp_path):
    net = read_edgelist(write(tmp_path, pre__e="1 2 1|2 3 4", post__e="1 3 1"))
    assert edges(net) == ["0 1 2", "0 2 3 4", "1 1 3"]
    with pytest.warns(UserWarning, match="pass a list"):
        read_edgelist(tmp_path / "*.e")
    paths = write(tmp_path, **{"n-2024-01-31": "a b", "n-2024-03-01": "b c"})
    assert edges(read_edgelist(paths, bin_width="1M")) == ["0 a b", "2 b c"]
    logs = write(tmp_path, x="t,i,j|5,a,b|6,b,c", y="j,i,t|a,b,5")
    assert edges(read_edgelist(logs)) == ["0 a b 2", "1 b c"]


def test_konect_archive():
    members = {
        "README__x": "made up",
        "meta__x": "a: b",
        "out__x": "% sym\n1 2 3 1600\n",
    }
    assert edges(read_edgelist(io.BytesIO(tarred(**members)))) == ["0 1 2 3"]


@pytest.mark.parametrize("writer", [nx.write_graphml, nx.write_gml, nx.write_gexf])
def test_a_series_of_graph_files(tmp_path, writer):
    first, second = nx.Graph([("Zoë", "b", {"weight": 2.0})]), nx.Graph([("b", "c")])
    first.add_node("alone", sex="f")
    second.add_node("c", sex="m")
    writer(first, tmp_path / "day_2.x"), writer(second, tmp_path / "day_10.x")
    net = read_edgelist(tmp_path / "day_*")
    assert edges(net) == ["0 b Zoë 2", "1 b c"]
    assert net.node_attributes["sex"].dropna().to_dict() == {"alone": "f", "c": "m"}
    assert net.active.astype(int).tolist() == [[1, 1, 0, 1], [0, 1, 1, 0]]


def test_a_graph_file_keeps_direction_names_and_times():
    graph = nx.MultiDiGraph([("n0", "n1", {"time": 3}), ("n1", "n0", {"time": 4})])
    nx.set_node_attributes(graph, {"n0": "bo", "n1": "ann"}, "name")
    net = read("".join(nx.generate_graphml(graph)))
    assert net.directed and edges(net) == ["0 bo ann", "1 ann bo"]
    gml = "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 value 5 ] ]"
    with pytest.warns(UserWarning, match="weight='value'"):
        read(gml)
    assert edges(read(gml, weight="value")) == ["0 1 2 5"]


def test_gexf_spells():
    net = read(GEXF)
    assert edges(net) == ["0 a b 2", "1 a b 2", "2 b c", "3 a b 2"]
    assert net.active[:, 2].tolist() == [False, False, True, True]
    assert net.node_attributes["age"].iloc[0] == 3
    dated = GEXF.replace('timeformat="integer"', 'timeformat="date"')
    for word in ("start", "end", "endopen"):
        dated = dated.replace(f'{word}="', f'{word}="2024-01-0')
    assert edges(read(dated)) == edges(net)
    with pytest.warns(UserWarning, match="spells.*read_edgelist"):
        DynamicNetwork.from_snapshots(nx.Graph([(0, 1, {"spells": [(1, 2)]})]))


def test_networkx_gives_the_network_back():
    options = {"bipartite": True, "signed": True, "bin_width": "1D", "tz": "Asia/Tokyo"}
    ages = pd.DataFrame({"age": [1, 2, 3]}, index=["a", "b", "c"])
    net = read(
        "t,i,j,w|2024-01-01,a,b,-1|2024-01-03,c,b,2", **options, node_attributes=ages
    )
    back = DynamicNetwork.from_snapshots(net.to_networkx())
    assert_same_network(back, net)
    assert repr(back) == repr(net) and back.node_attributes.equals(net.node_attributes)


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ("0 1 0|1 0 1|0 1 0", [0, 1, 2]),
        (",11,12,13|11,0,1,0|12,1,0,1|13,0,1,0", [11, 12, 13]),
        ("0,11,12,13|11,0,1,0|12,1,0,1|13,0,1,0", [11, 12, 13]),
        ("5,0,1,0|6,1,0,1|7,0,1,0", [5, 6, 7]),
        ("5 6 7|0 1 0|1 0 1|0 1 0", [5, 6, 7]),
        ('"a" "b" "c"|"a" NA 1 0|"b" 1 NA 1|"c" 0 1 NA', list("abc")),
        ("Wave 1;;;|ID;c;a;b|a;;;1|b;1;1;|c;;;1", list("abc")),
        (",X1,X2,X3|1,0,1,0|2,1,0,1|3,0,1,0", [1, 2, 3]),
        ("0e+00 1.0e+00 0|1.0e+00 0 1|0 1 0", [0, 1, 2]),
        ("a,b,c|-,,|1,-,|0,1,-", list("abc")),
    ],
)
def test_spellings_of_a_matrix(text, ids):
    net = read_matrices(file(text))
    assert net.nodes.tolist() == ids and net.active is None
    assert net[0].toarray().tolist() == [[0, 1, 0], [1, 0, 1], [0, 1, 0]]


def test_several_matrices(tmp_path):
    expected = ["0 a b", "1 b c 2"]
    assert edges(read_matrices(io.StringIO(DL))) == expected
    first, second = ",a,b|a,0,1|b,1,0", ",b,c|b,0,2|c,2,0"
    write(tmp_path, w10=second, w9=first)
    net = read_matrices(tmp_path / "w*")
    assert (edges(net), net.times.tolist()) == (expected, [9, 10])
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for name, text in (("2019", first), ("2021", second)):
            pd.read_csv(file(text), index_col=0).to_excel(book, sheet_name=name)
    assert edges(read_matrices(tmp_path / "book.xlsx")) == expected
    assert edges(read_matrices(file(f"{first}|{first}"))) == ["0 a b", "1 a b"]
    net = read_matrices(file(",x,y,z|a,1,0,NA|b,0,2,NA"), bipartite=True)
    assert (edges(net), net.active[0, -1]) == (["0 a x", "0 b y 2"], False)


def test_codes_in_a_matrix():
    text = "0 1 10 9|1 0 10 0|10 10 0 10|0 11 10 0"
    with pytest.warns(UserWarning, match=r"\[9, 10, 11\].*impossible="):
        read_matrices(file(text))
    with pytest.warns(UserWarning, match="read_matrices"):
        DynamicNetwork.from_snapshots([np.loadtxt(file(text))])
    for source in (file(text), [np.loadtxt(file(text))]):
        net = read_matrices(source, na_values=9, impossible=10, certain=11)
        assert edges(net) == ["0 0 1", "0 1 0", "0 3 1"]
        assert net.active.tolist() == [[True, True, False, True]]
    with pytest.raises(ValueError, match=r"Row 'b', column 'a'.*'l'"):
        read_matrices(file(",a,b|a,0,1|b,l,0"))


def test_a_matrix_of_white_space_alone():
    with pytest.raises(ValueError, match="no rows"):
        read_matrices(file("\x0b"))


def test_a_matrix_that_pandas_read():
    frame = pd.read_csv(file(",11,12|11,0,1|12,1,0"), index_col=0)
    assert edges(DynamicNetwork.from_snapshots(frame)) == ["0 11 12"]


def test_group_by_individual():
    text = "date,site,ann,bo,T|2024-01-01,n,1,,x|2024-01-01,s,1,1,x|2024-01-02,n,0,0,0"
    for source in (file(text), pd.read_csv(file(text))):
        net = read_group_by_individual(source)
        assert (len(net), edges(net)) == (2, ["0 ann bo", "0 ann T 2", "0 bo T"])
    bare = "1,1,0,1|2,1,1,0"
    with pytest.warns(UserWarning, match="time=0"):
        assert len(read_group_by_individual(file(bare))) == 1
    assert edges(read_group_by_individual(file(bare), time=0)) == ["0 0 2", "1 0 1"]
    with pytest.warns(UserWarning, match=r"\['cy'\] hold more than 0 and 1"):
        read_group_by_individual(file("day,ann,bo,cy|1,1,1,2"))


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("id,class,age|2,B,|1,A,7.5|9,C,1", ["class", "age"]),
        (",class,age,who|0,B,NA,2|1,A,7.5,1", ["class", "age"]),
        ("Pupils;;|id;class;age|2.0;B;|1.0;A;7,5", ["class", "age"]),
        ("2\tB\tNA|1\tA\t7.5", ["attribute_1", "attribute_2"]),
    ],
)
def test_attributes_from_a_second_file(text, columns):
    table = read("t,i,j|0,1,2", node_attributes=file(text)).node_attributes
    assert table.columns.tolist() == columns
    assert table.fillna(0).to_numpy().tolist() == [["A", 7.5], ["B", 0]]


def test_a_column_of_ids_goes_before_row_numbers():
    table = pd.DataFrame({"id": [1, 0], "sex": ["f", "m"]})
    net = read("t,i,j|0,0,1", node_attributes=table)
    assert net.node_attributes["sex"].tolist() == ["m", "f"]
