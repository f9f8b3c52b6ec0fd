"""Graph files keep their times, their weights and their people."""

import io
import json

import networkx as nx
import pandas as pd
import pytest

from sklearn_dynsbm import read_edgelist

from .helpers import advice, edges, keywords, read, timed, write


def gexf(links, graph="", head="", nodes='<node id="a"/><node id="b"/><node id="c"/>'):
    links = "".join(
        f'<edge source="{link[0]}" target="{link[1]}" {link[2:]}'
        + ("</edge>" if ">" in link else "/>")
        for link in links
    )
    return (
        f'<gexf xmlns="http://gexf.net/1.3"><graph {graph}>{head}<nodes>{nodes}</nodes>'
        f"<edges>{links}</edges></graph></gexf>"
    )


def declared(title, default=""):
    about = f'<attribute id="0" title="{title}" type="long">{default}</attribute>'
    return f'<attributes class="edge">{about}</attributes>'


def value(number):
    return f'><attvalues><attvalue for="0" value="{number}"/></attvalues>'


VERTICES = '*Vertices 3|1 "a"|2 "b"|3 "c"|'
GRAPHML = (
    '<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><key id="w" {} '
    'attr.name="weight" attr.type="double"><default>4</default></key><graph '
    'edgedefault="undirected"><node id="a"/><node id="b"/><edge source="a" target="b"/>'
    "</graph></graphml>"
)
NODE_LINK = {
    "directed": True,
    "nodes": [{"id": "b"}, {"id": "a"}],
    "links": [{"source": "b", "target": "a", "time": 2}],
}
FILES = {
    "an attribute named time": (
        gexf(["ab" + value(1), "bc" + value(2)], head=declared("time")),
        ["1 a b", "2 b c"],
    ),
    "a default time": (
        gexf(["ab", "bc" + value(2)], head=declared("Year", "<default>1</default>")),
        ["1 a b", "2 b c"],
    ),
    "a default weight": (
        gexf(
            ["ab", "bc" + value(2), 'ac weight="3"'],
            head=declared("Weight", "<default>5</default>"),
        ),
        ["0 a b 5", "0 a c 3", "0 b c 2"],
    ),
    "the graph's span": (
        gexf(['ab start="4"', 'bc end="6"'], 'mode="dynamic" start="1" end="10"'),
        sorted(
            [f"{t} a b" for t in range(4, 11)] + [f"{t} b c" for t in range(1, 7)],
            key=lambda s: int(s[:2]),
        ),
    ),
    "dates without a timeformat": (
        gexf(['ab start="2024-01-01" end="2024-01-03"']),
        [f"2024-01-0{d} 00:00:00 a b" for d in (1, 2, 3)],
    ),
    "one slice": (gexf(["ab"], 'mode="slice" timestamp="2010"'), ["2010 a b"]),
    "a mutual edge": (
        gexf(['ab type="mutual"', "bc"], 'defaultedgetype="directed"'),
        ["0 a b", "0 b a", "0 b c"],
    ),
    "an undirected edge among directed ones": (
        gexf(["ab", 'bc type="directed"']),
        ["0 a b", "0 b a", "0 b c"],
    ),
    **{
        f"GraphML's default {key}": (GRAPHML.format(key), ["0 a b 4"])
        for key in ('for="all"', 'for="edge"', "")
    },
    "Pajek's times": (
        VERTICES + "*Edges|1 2 1 [1-2]|2 3 1 [2]|1 3 2 [3]",
        ["1 a b", "2 a b", "2 b c", "3 a c 2"],
    ),
    "Pajek's open ends": (
        '% a note|*Network x|*vertices 3|1 "a z" 0.1 0.2|2 b [2-*]|3 c|*arcs :1 '
        '"likes"|2 1 [1-*]|3 1 2 [1, 3] c Red',
        ["1 c a z 2", "2 b a z", "3 b a z", "3 c a z 2"],
    ),
    "Pajek's lists": (
        "*Vertices 4|*Arcslist|1 2 3|*Edges|2 4",
        ["0 1 2", "0 1 3", "0 2 4", "0 4 2"],
    ),
    "Pajek's matrix": (VERTICES + "*Matrix|0 2 0|0 0 0|1 0 0", ["0 a b 2", "0 c a"]),
    "Infomap's layers": (
        VERTICES + "*Intra|1 1 2 0.5|1 2 3 2|2 1 3 1|*Inter|1 1 2 1",
        ["1 a b 0.5", "1 b c 2", "2 a c"],
    ),
    "Infomap's long form": (
        "*Vertices 2|0 a|7 b|*Multilayer|# l n l n w|1 0 1 7 2|1 0 3 0 1|3 7 3 0",
        ["1 a b 2", "3 a b"],
    ),
    "networkx's edges": (
        "a b {'time': 1, 'weight': 2}|b c {'time': 2}",
        ["1 a b 2", "2 b c"],
    ),
    "networkx's edges with commas": (
        "# a note|a z,b,{'time': Timestamp('2024-01-02 00:00:00'), 'weight': "
        "np.float64(2.5)}",
        ["2024-01-02 00:00:00 a z b 2.5"],
    ),
    "networkx's bare edges": ("1\t2\t{}|2\t3\t{}", ["0 1 2", "0 2 3"]),
    "nodes and links": (json.dumps(NODE_LINK), ["2 b a"]),
    "links by position": (
        '{"nodes": [{"name": "x"}, {"name": "y"}], "links": [{"source": 1, '
        '"target": 0}]}',
        ["0 x y"],
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_a_graph_file(name):
    text, expected = FILES[name]
    assert timed(read(text)) == expected


def test_a_span_keeps_its_empty_snapshots():
    net = read(gexf(['ab start="3" end="4"'], 'start="1" end="6"'))
    assert net.times.tolist() == [1, 2, 3, 4, 5, 6]


def test_the_zone_of_a_gexf_file():
    links = [
        'ab timestamp="2024-01-12T20:00:00"',
        'bc timestamp="2024-01-12T21:00-07:00"',
    ]
    net = read(
        gexf(links, 'timeformat="dateTime" timezone="America/Denver"'), bin_width="1h"
    )
    assert edges(net) == ["0 a b", "1 b c"]
    assert net.times[0] == pd.Timestamp("2024-01-12 20:00", tz="America/Denver")


def test_slices_have_their_own_times(tmp_path):
    first, second = (
        gexf([e], f'mode="slice" timestamp="{t}"')
        for e, t in (("ab", 2010), ("ac", 2007))
    )
    net = read_edgelist(write(tmp_path, s1=first, s2=second))
    assert (timed(net), net.snapshot_names) == (["2007 a c", "2010 a b"], ["s2", "s1"])


@pytest.mark.parametrize("writer", [nx.write_graphml, nx.write_gml])
def test_snapshots_that_were_written_come_back(tmp_path, writer):
    net = read("t,i,j|2024-01-01,a,b|2024-01-03,b,c", bin_width="1D")
    for k, graph in enumerate(net.to_networkx()):
        writer(graph, tmp_path / f"g{k}")
    back = read_edgelist(tmp_path)
    assert (timed(back), len(back)) == (timed(net), 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (gexf(["az"]), "the node 'z', which the file does not declare"),
        (VERTICES + "*Edges|1 4", "the node '4'"),
        (VERTICES + "*Edges|1", "line 6"),
        (VERTICES + "*Edges|1 2|*Network other", "no part of one network"),
        (VERTICES + "*Multilayer|1 1 2 2 1", "lies in no one layer"),
    ],
)
def test_a_faulty_graph_file_is_told(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_the_sides_of_a_pajek_file():
    net = read("*Vertices 3 1|*Edges|1 2|1 3", bipartite=True)
    assert net.sides.tolist() == [0, 1, 1]


def series(writer, attribute, *people):
    """Return a file for each dict of names by id; its first two people are tied."""
    files = []
    for names in people:
        graph = nx.Graph([list(names)[:2]])
        graph.add_nodes_from((node, {attribute: name}) for node, name in names.items())
        writer(graph, stream := io.BytesIO())
        files.append(io.BytesIO(stream.getvalue()))
    return files


WRITERS = [
    (nx.write_gexf, "label"),
    (nx.write_graphml, "name"),
    (nx.write_graphml, "Label"),
]


@pytest.mark.parametrize(("writer", "attribute"), WRITERS)
def test_files_that_number_their_nodes_afresh(writer, attribute):
    people = {0: "ann", 1: "bo", 2: "cy"}, {2: "ann", 1: "bo", 0: "cy"}
    assert edges(read_edgelist(series(writer, attribute, *people))) == [
        "0 ann bo",
        "1 ann bo",
    ]


@pytest.mark.parametrize(("writer", "attribute"), WRITERS)
def test_ids_and_names_that_disagree(writer, attribute):
    def call(**options):
        people = {"x": "ann", "y": "bo"}, {"x": "cy", "y": "bo"}
        return read_edgelist(series(writer, attribute, *people), **options)

    assert edges(call(**keywords(advice(call), "node_id"))) == ["0 ann bo", "1 bo cy"]
    assert edges(call(node_id=False)) == ["0 x y", "1 x y"]
    with pytest.raises(ValueError, match="node_id='age'"):
        call(node_id="age")


def test_ids_that_agree_with_their_names_stay():
    people = {0: "ann", 1: "bo"}, {1: "bo", 2: "cy", 0: "ann"}
    net = read_edgelist(series(nx.write_gexf, "label", *people))
    assert edges(net) == ["0 0 1", "1 1 2"]
