"""One person is one node, however the id is spelt, or else the reader says why not."""

import io

import networkx as nx
import pytest

from sklearn_dynsbm import DynamicNetwork, read_edgelist
from sklearn_dynsbm.preprocessing import EventBinner

from ..networks import assert_same_network
from .helpers import advice, edges, file, read

COMPOSED, DECOMPOSED = "Zo\u00eb Lu", "Zoe\u0308 Lu"


@pytest.mark.parametrize(
    "twin",
    [DECOMPOSED, "Zo\u00eb\u00a0Lu", "Zo\u00eb  Lu", "\u200bZo\u00eb\u202fLu\ufeff"],
)
def test_ids_that_look_the_same_are_one(twin):
    text = f"t,i,j|1,{twin},a|2,a,{COMPOSED}"
    assert read(text).nodes.tolist() == ["a", COMPOSED]
    assert read(text, nodes=[twin, "a"]).n_edges == 2
    assert len(read(text, nodes=[twin, COMPOSED, "a"]).nodes) == 3
    assert read(f"t,i,j|1,{twin},a").nodes.tolist().count(twin) == 1


def test_other_tables_find_a_node_in_its_other_spelling():
    net = read(
        f"t,i,j|1,{COMPOSED},a|2,a,b",
        node_attributes=file(f"id,age|{DECOMPOSED},3|a,4|b,5"),
        presence=[(DECOMPOSED, 1, 2)],
    )
    assert net.node_attributes["age"].tolist() == [4, 5, 3]
    assert net.active[:, 2].tolist() == [True, False]
    step = EventBinner().fit({"t": [1], "i": [DECOMPOSED], "j": ["a"]})
    assert step.transform({"t": [2], "i": [COMPOSED], "j": ["a"]}).nodes.equals(
        step.nodes_
    )
    graphs = (nx.Graph([(name, "a")]) for name in (COMPOSED, DECOMPOSED))
    assert (
        len(
            read_edgelist([file("".join(nx.generate_graphml(g))) for g in graphs]).nodes
        )
        == 2
    )


@pytest.mark.parametrize(
    "twins", [("Ka", "ka"), ("A@x.org", "a@X.org"), ("O'Neil", "O\u2019Neil")]
)
def test_ids_that_differ_in_case_are_told(twins):
    text = "t,i,j|1,{},Lu|2,Mo,{}".format(*twins)
    with pytest.warns(UserWarning, match=f"{twins[0]}.*{twins[1]}.*nodes="):
        nodes = read(text).nodes
    assert len(nodes) == 4 and read(text, nodes=nodes).n_edges == 2
    assert read(text, bipartite=True).n_edges == 2


@pytest.mark.parametrize(
    "ids",
    [
        ("1.23457E+18", "1.23458E+18"),
        ("1,23457E+11", "5"),
        ("1.234567890123457e+18", "5"),
        ("1234567890123450000", "1234567890123460000"),
        ("447912000000", "447913000000"),
    ],
)
def test_rounded_ids_are_told(ids):
    assert "rounded" in advice(lambda: read("t;i;j|1;{};7|2;{};7".format(*ids)))


def test_long_ids_that_are_whole_are_quiet():
    ids = [447912345670, 123456789012340000, 123456789012345678]
    assert (
        read("t,i,j|1,{0},{1}|2,{1},{2}|3,{2},{0}".format(*ids)).nodes.tolist() == ids
    )


@pytest.mark.parametrize("node", ["two\nlines", "a\n\n# b", 'a "b"\nc, d'])
def test_an_id_with_a_line_break_is_read_back(node):
    rows = {"time": [1, 2], "source": [node, "x"], "target": ["x", node]}
    net = DynamicNetwork.from_events(rows)
    text = net.to_frame().to_csv(index=False)
    assert_same_network(read_edgelist(io.StringIO(text)), net)


def test_line_breaks_in_other_cells():
    text = '"time|(s)",from,to,body|1,a,b,"Hello,|# one, two, three|"|2,b,c,Bye|3,c,,x'
    assert "Line 7" in advice(lambda: read(text, time=0))
    assert edges(read(text, time=0, na_values="")) == ["0 a b", "1 b c"]


def test_two_stray_quotes_swallow_no_row():
    with pytest.raises(ValueError, match=r"Line 3.*stray quote"):
        read('t,i,j|1,a,b|2,"b,c|3,c",d|4,a,d')
