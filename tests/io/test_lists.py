"""Cells that list several ids make stars and gatherings."""

import io

import pandas as pd
import polars as pl
import pytest

from sklearn_dynsbm import DynamicNetwork, read_edgelist
from sklearn_dynsbm.preprocessing import EventBinner

from .helpers import advice, edges, keywords

STAR = ["0 a b", "0 a c", "1 a b"]
MAIL = ["0 a@x b@x", "0 a@x c@x", "1 a@x b@x"]
PAPERS = ["0 a b", "0 a c", "0 b c", "1 a d"]
# The rows, the call, and the edges once the advice on id_sep is followed.
LISTS = {
    "addresses": (["from,to,t", 'a@x,"b@x, c@x",1', "b@x,a@x,2"], {}, MAIL),
    "addresses and spaces": (["from,to,t", "a@x,b@x c@x,1", "b@x,a@x,2"], {}, MAIL),
    "names before addresses": (
        [
            "from\tto\tt",
            'Lee, A <a@x>\t"""Kim, B"" <b@x>, Ng, C <c@x>"\t1',
            "b@x\tA <a@x>\t2",
        ],
        {},
        MAIL,
    ),
    "two names": (["from,to,t", 'a,"b, c",1', "b,a,2"], {}, STAR),
    "two separators": (
        ["from,to,cc,t", 'a@x,"b@x, c@x",c@x; b@x,1', "b@x,a@x,,2"],
        {},
        MAIL,
    ),
    "beside a subject": (
        ["sender,recipients,about,t", 'a,"b, c",x,1', "b,a,y,2"],
        {},
        STAR,
    ),
    "mentions": (["t,user,mentions", "1,a,b c", "2,b,a"], {}, STAR),
    "semicolons": (["t,source,target", "1,a,b; c;", "2,b,a"], {}, STAR),
    "bars": (["t,source,target", "1,a,b|c", "2,b,a"], {}, STAR),
    "a list of Python's": (
        ["t,user,mentions", "1,a,\"['b', 'c']\"", "2,b,['a']", "2,c,[]"],
        {},
        STAR,
    ),
    "a list of R's": (
        ["t;from;to", '1;a;"c(""b"", ""c"")"', '2;b;"c(""a"")"'],
        {},
        STAR,
    ),
    "numbers": (
        ["t,i,j", '1,1,"2,3"', "2,2,1", "2,3,1"],
        {},
        ["0 1 2", "0 1 3", "1 1 2", "1 1 3"],
    ),
    "copies": (["from,to,Cc,bcc,t", "a,b,b,c,1", "b,a,,,2"], {}, STAR),
    "listed sources": (["t,source,target", "1,b;c,a", "2,a,b"], {}, STAR),
    "authors and papers": (
        ["year,paper,authors", "1,p,a; b; c", "2,q,a; d", "2,r,b"],
        {},
        PAPERS,
    ),
    "authors as individuals": (
        ["year,paper,who", "1,p,a; b; c", "2,q,a; d"],
        {"individual": "who", "group": "paper"},
        PAPERS,
    ),
    "authors alone": (["year,authors", "1,a; b; c", "2,a; d"], {}, PAPERS),
    "spaces after commas": (["year, authors", "1, a; b; c", "2, a; d"], {}, PAPERS),
    "quoted authors": (["year,who", '1,"a; b; c"', '2,"a; d"'], {}, PAPERS),
    "authors among more": (
        [
            "id,title,year,authors,venue",
            "1,On x,1,a and b and c,v",
            "2,On y,2,a and d,v",
        ],
        {},
        PAPERS,
    ),
    "members in a room": (
        ["date,room,members", '2024-01-01,x,"a, b, c"', '2024-01-02,x,"a, d"'],
        {},
        PAPERS,
    ),
}


def read(rows, **options):
    return read_edgelist(io.StringIO("\n".join(rows)), **options)


@pytest.mark.parametrize("name", LISTS)
def test_a_list_is_told_and_then_read(name):
    rows, call, expected = LISTS[name]
    settle = keywords(advice(lambda: read(rows, **call)), "id_sep")
    assert edges(read(rows, **call | settle)) == expected


@pytest.mark.parametrize(
    "ids",
    [
        ["Lee, Ann", "Lee, Bo", "Kim, Ann", "Kim, Bo, Jr."],
        ["Congo, Rep.", "Congo, Dem. Rep.", "Hong Kong, China", "China"],
        ["Trinidad and Tobago", "Antigua and Barbuda", "Texas A & M", "Texas"],
        ["Texas", "Texas Tech", "Virginia Tech", "Virginia"],
        ["Lee, Ann <a@x>", "Kim, Bo <b@x>", "c@x", "d@x"],
        ["TP53|7157", "BRCA1|672", "EGFR|1956", "MYC|4609"],
        ["AT&amp;T", "AC/DC", "org/repo", "[deleted]"],
    ],
)
def test_ids_with_marks_in_them_are_quiet(ids):
    rows = pd.DataFrame({"t": 1, "from": ids, "to": ids[1:] + ids[:1]})
    assert sorted(DynamicNetwork.from_events(rows).nodes) == sorted(ids)


@pytest.mark.parametrize("header", ["from,to,t", "source,target,t"])
def test_a_name_with_a_comma_stays_one_id(header):
    rows = [header, '"Lee, Ann","b, c",1', 'b,"Lee, Ann",2', 'c,"b, ""Lee, Ann""",3']
    expected = ["0 b Lee, Ann", "0 c Lee, Ann", "1 b Lee, Ann", "2 b c", "2 c Lee, Ann"]
    assert edges(read(rows, id_sep=",")) == expected


def test_what_a_star_keeps():
    rows = ["t,from,to,cc,w", "1,a,b;NA,b;c,2", "2,d,,,1"]
    net = read(rows, id_sep=";", directed=True, na_values="NA")
    assert (edges(net), list(net.nodes), len(net)) == (
        ["0 a b 2", "0 a c 2"],
        list("abcd"),
        2,
    )
    assert edges(read(rows[:2], target="to", id_sep=False)) == ["0 a b;NA 2"]
    with pytest.raises(ValueError, match="Line 3: the source"):
        read([*rows[:2], "2,,a,,1"], id_sep=";")
    assert (
        edges(read(["t,from,to,cc", "1,a,b,c", "2,b,a,"], target=["to", "cc"])) == STAR
    )


def test_lists_without_a_header_and_in_several_columns():
    assert edges(read(["1,a;b;c", "2,a;d"], id_sep=";")) == PAPERS
    assert edges(read(["authors", "a;b;c", "c;d"], id_sep=";")) == [
        *PAPERS[:3],
        "0 c d",
    ]
    rows = ["t,meeting,who", "1,x,a;b"]
    assert edges(read(rows, id_sep=";", bipartite=True)) == ["0 a x", "0 b x"]
    assert edges(read(["a;b;c,1", "a;d,2"], id_sep=";")) == PAPERS
    assert edges(read(["1 a b;c", "2 b a"], id_sep=";")) == STAR
    rows = ["t,first,others", "1,a,b;c", "2,a,d"]
    assert edges(read(rows, individual=["first", "others"], id_sep=";")) == PAPERS


@pytest.mark.parametrize("make", [dict, pd.DataFrame, pl.DataFrame])
def test_real_lists_need_no_keyword(make):
    mail = make({"t": [1, 2, 2], "from": list("abc"), "to": [["b", "c"], ["a"], []]})
    assert edges(DynamicNetwork.from_events(mail)) == STAR
    papers = make({"year": [1, 2], "authors": [["a", "b", "c"], ["a", "d"]]})
    assert edges(DynamicNetwork.from_events(papers)) == PAPERS


def test_lists_in_a_pipeline():
    rows = pd.DataFrame({"year": [1, 2, 3], "authors": ["a;b;c", "a;d", "b"]})
    step = EventBinner(id_sep=";").fit(rows[:1])
    assert edges(step.transform(rows[:2])) == PAPERS
    assert step.transform(rows[2:]).n_edges == 0


def test_a_list_that_only_describes_a_row_is_left_out():
    seen = {"day": 1, "animal": ["a", "b"], "flock": 7, "notes": [["x", "y"], []]}
    assert edges(DynamicNetwork.from_events(seen)) == ["0 a b"]


def test_a_few_names_with_a_separator_are_quiet():
    titles = ["Steins;Gate", "Bread and Roses", *(f"title {k}" for k in range(30))]
    rows = {"t": 1, "user": "ann", "item": titles}
    assert DynamicNetwork.from_events(rows, bipartite=True).n_edges == 32
