"""The same network from files as they really come."""

import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pytest

from sklearn_dynsbm import DynamicNetwork, read_edgelist

from ..networks import assert_same_network

TEXT = (
    "time,source,target,weight\n1,Zoë,007,1.5\n1,NA,Zoë,2\n2,007,NA,1\n3,René,007,4\n"
)
FRAME = pd.read_csv(
    io.StringIO(TEXT), dtype={"source": str, "target": str}, na_filter=False
)
EXPECTED = DynamicNetwork.from_events(FRAME, na_values=[])


def read(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_edgelist(io.BytesIO(data), na_values=[], **options)


def zipped(**members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return stream.getvalue()


def saved(method, **options):
    stream = io.BytesIO()
    getattr(FRAME, method)(stream, index=False, **options)
    return stream.getvalue()


BODY = TEXT.partition("\n")[2]
SPELLINGS = {
    "plain": TEXT,
    "semicolons and decimal commas": TEXT.replace(",", ";").replace(".", ","),
    "quoted decimal commas": TEXT.replace("1.5", '"1,5"'),
    "tabs": TEXT.replace(",", "\t"),
    "aligned spaces": TEXT.replace(",", "  \t ").replace("\n", " \n  "),
    "spaces and decimal commas": TEXT.replace(",", " ").replace(".", ","),
    "spaces round fields": TEXT.replace(",", " , "),
    "trailing separators": TEXT.replace("\n", ",,\n"),
    "all quoted": FRAME.to_csv(index=False, quoting=1),
    "index column": FRAME.to_csv(),
    "other order": FRAME[["weight", "target", "source", "time"]].to_csv(index=False),
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16": TEXT.encode("utf-16"),
    "UTF-16 without a mark": TEXT.encode("utf-16-be"),
    "Windows-1252": TEXT.encode("cp1252"),
    "Windows line ends": TEXT.replace("\n", "\r\n"),
    "old Mac line ends": TEXT.replace("\n", "\r"),
    "no last line end": TEXT.strip(),
    "blank rows": "\n" + TEXT.replace("\n", "\n\n,,,\n  \n"),
    "comments": "# by time, source, target\n" + TEXT.replace("\n2,", '\n% a "note\n2,'),
    "commented header": "# An export\n# time,source,target,weight\n" + BODY,
    "title": "Contacts from March to May, 2024\n\n" + TEXT,
    "padded title": "Contacts,,,\nExported,2024-05-01,,\n,,,\n" + TEXT,
    "Excel's hint": "sep=;\n" + TEXT.replace(",", ";"),
    "capitals": " Timestamp ,FROM,To,Count\n" + BODY,
    "mail words": "Date,Sender,Recipient,Weight\n" + BODY,
    "letters": "t,i,j,w\n" + BODY,
    "numbered ends": "Time (s),node_1,node_2,weight\n" + BODY,
    "gzip": gzip.compress(TEXT.encode()),
    "bz2": bz2.compress(TEXT.encode()),
    "xz": lzma.compress(TEXT.encode()),
    "zip": zipped(**{"data/edges.csv": TEXT, "__MACOSX/._edges.csv": "x"}),
    "Excel": saved("to_excel", startrow=2),
    "Parquet": saved("to_parquet"),
}


def test_the_expected_network():
    assert EXPECTED.nodes.tolist() == ["007", "NA", "René", "Zoë"]
    assert EXPECTED.times.tolist() == [1, 2, 3]
    assert EXPECTED[0].toarray()[3].tolist() == [1.5, 2, 0, 0]


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings_of_one_file(name):
    assert_same_network(read(SPELLINGS[name]), EXPECTED)


@pytest.mark.parametrize(
    "table",
    [
        pl.DataFrame(FRAME.to_dict("list")),
        pl.DataFrame(FRAME.to_dict("list")).lazy(),
        FRAME.to_dict("list"),
        FRAME.astype({"source": "category", "time": "Int64"}),
        FRAME.set_index("time"),
        FRAME[::-1],
    ],
    ids=["polars", "lazy", "dict", "extension types", "time as index", "reversed"],
)
def test_tables(table):
    assert_same_network(DynamicNetwork.from_events(table, na_values=[]), EXPECTED)


def test_columns_by_name_and_position(tmp_path):
    path = tmp_path / "edges.txt"
    path.write_text("Zeit,Von,Nach,Dauer\n" + BODY, encoding="utf-8")
    assert_same_network(
        read_edgelist(
            path, time="Zeit", source="von", target=2, weight=-1, na_values=[]
        ),
        EXPECTED,
    )
    assert_same_network(read(BODY, time=0, source=1, target=2, weight=3), EXPECTED)
    assert read(TEXT, weight=False).toarray().max() == 1
    assert len(read(TEXT, time=False)) == 1
    with pytest.raises(
        ValueError, match=r"(?s)time='Zeit', source='Von'.*1 \| Zoë \| 007"
    ):
        read_edgelist(path)


ROWS = [(1100000020, 5, 7), (1100000040, 7, 9), (1100000040, 5, 9), (1100000060, 5, 7)]


@pytest.mark.parametrize(
    ("top", "row"),
    [
        ("", "{t}\t{i}\t{j}"),
        ("", "{t} {i} {j} 1A 2B"),
        ("", "{i} {j} {t}"),
        ("# Directed graph\n# FromNodeId\tToNodeId\tTime\n", "{i}\t{j}\t{t}"),
        ("% sym positive\n% 4 3 3\n", "{i} {j}  1\t{t}"),
        ("Contacts\n", "{t},{i},{j}"),
    ],
)
def test_files_without_a_header(top, row):
    text = top + "\n".join(row.format(t=t, i=i, j=j) for t, i, j in ROWS)
    expected = DynamicNetwork.from_events(ROWS, time=0, source=1, target=2)
    assert expected.nodes.tolist() == [5, 7, 9]
    assert_same_network(read(text), expected)


@pytest.mark.parametrize(
    "ids",
    [
        ["007", "7", "8"],
        ["+7", "7", "8"],
        ["1", "1.0", "1.10"],
        ["1", "1e3", "1.000"],
        ["NA", "nan", "null"],
        ["False", "None", "True"],
        ["1", "12345678901234567890", "12345678901234567891"],
    ],
)
def test_ids_stay_as_typed(ids):
    # The odd ids come late, past the lines from which the layout is judged.
    filler = f"1,{ids[1]},{ids[2]}\n" * 3000
    net = read(f"t,i,j\n{filler}2, {ids[0]} ,{ids[1]}\n")
    assert sorted(net.nodes) == sorted(ids)


def test_ids_that_start_like_comments():
    text = "source,target,time\na,#b,1\n#b,c,2\n# a remark\n"
    with pytest.warns(UserWarning, match="Line 3 .* '#b'"):
        assert read(text).n_edges == 2
    assert read(text, comment="#").n_edges == 1


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("3,a,,1", "target '' is missing"),
        ("3,a", "target '' is missing"),
        (",a,b,1", "time '' is missing"),
        ("soon,a,b,1", "time 'soon' is not a finite number"),
        ("#N/A,a,b,1", "time '#N/A'"),
        ("3,a,b,-2", "weight -2.* is negative"),
        ("3,a,b,inf", "weight .*inf.* is not a finite number"),
        ("3,a,b,1,extra", "does not have 4 fields"),
        ('3,"a,b,1', "quote"),
        ("time,source,target,weight", "time 'time'"),
    ],
)
@pytest.mark.parametrize("n_before", [3, 3000])
def test_a_bad_row_is_reported_by_line(row, message, n_before):
    text = "Title\ntime,source,target,weight\n\n# note\n" + "1,a,b,1\n" * n_before
    with pytest.raises(ValueError, match=f"Line {n_before + 5}\\b.*{message}"):
        read(f"{text}{row}\n4,a,b,1\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows"),
        ("\x1f", "no rows"),
        ("t,i,j\nTrue,a,b\n", "Line 2: the time True"),
        ("time,source,target\n", "no rows"),
        ("0 1 2\n1 2 0\n2 0 1\n", "(?s)Cannot tell.*time=0.*0 \\| 1 \\| 2"),
        ("a b 3\nb c 1\nc a 2\n", "Cannot tell"),
        ("date,time,source,target\n2024-01-01,1000,a,b\n", "could each be the time"),
        ("t;i;j;w\n1;a;b;1,234\n", "Line 2.*decimal="),
        ("t;i;j;w\n1;a;b;1.234\n", "Line 2.*decimal="),
        ("20 1 2 A B\n40 2 3 A B\n60 3 A B\n80 1 3 A B\n", "Line 3"),
        ("% bip unweighted\n1 1 1 100\n", "bipartite"),
        (zipped(a=TEXT, b=TEXT), "Extract"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-9], "unpack"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + b"x" * 20, "not a text table"),
    ],
)
def test_doubtful_files_are_refused(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_options_settle_doubts():
    assert read("t;i;j;w\n1;a;b;1.234\n", decimal=",")[0].max() == 1234
    assert read("t;i;j;w\n1;a;b;1.234\n", decimal=".")[0].max() == 1.234
    cyrillic = "t,i,j\n1,Анна,Иван\n".encode("cp1251")
    with pytest.warns(UserWarning, match="encoding="):
        read(cyrillic)
    assert read(cyrillic, encoding="cp1251").nodes.tolist() == ["Анна", "Иван"]


@pytest.mark.parametrize(
    ("path", "n_nodes", "n_rows"),
    [
        ("hypertext2009/ht2009_contact_list.dat.gz", 113, 20_818),
        ("primary_school/primaryschool.csv.gz", 242, 125_773),
        ("workplace_2013/workplace_InVS_tij.dat.zip", 92, 9_827),
        ("collegemsg/CollegeMsg.txt.gz", 1_899, 59_835),
    ],
)
def test_publishers_files(data_dir, path, n_nodes, n_rows):
    net = read_edgelist(data_dir / path, bin_width="1D")
    assert len(net.nodes) == n_nodes
    assert np.sum(net.to_frame()["weight"]) == n_rows


def test_a_long_row_is_reported_where_pandas_starts_a_new_piece():
    text = "t,i,j\n" + "1,2,3\n" * 2**18 + "1,2,3,4\n1,2,3\n"
    with pytest.raises(ValueError, match=f"Line {2**18 + 2} does not have 3 fields"):
        read(text)


def test_ids_that_turn_odd_in_a_later_piece():
    net = read("t,i,j\n" + "1,2,3\n" * 2**18 + "1,x,3\n1,02,3\n")
    assert net.nodes.tolist() == ["02", "2", "3", "x"]
