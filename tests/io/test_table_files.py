"""Tables and arrays in the files of other tools."""

import gzip
import io
import json
import pickle
import sqlite3
import textwrap
from contextlib import closing

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from scipy import io as scipy_io
from scipy import sparse

from sklearn_dynsbm import DynamicNetwork, read_edgelist, read_matrices

from .helpers import advice, edges, file, read, timed, write
from .test_files import zipped

ROWS = pd.DataFrame({"time": [1, 2], "source": ["a", "b"], "target": ["b", "c"]})
EDGES = ["1 a b", "2 b c"]
CUBE = np.zeros((2, 3, 3))
CUBE[0, 0, 1] = CUBE[0, 1, 0] = CUBE[1, 1, 2] = CUBE[1, 2, 1] = 1


def written(write):
    write(stream := io.BytesIO())
    return stream.getvalue()


TABLES = {
    "JSON lines": ROWS.to_json(orient="records", lines=True).encode(),
    **{
        f"JSON {o}": ROWS.to_json(orient=o, indent=1).encode()
        for o in ("records", "columns", "split", "table")
    },
    "JSON under a key": json.dumps({"edges": ROWS.to_dict("records")}).encode(),
    "JSON lists": json.dumps(ROWS.to_dict("list")).encode(),
    "JSON rows": b'[1, "a", "b"]\n[2, "b", "c"]\n',
    "Feather": written(pl.from_pandas(ROWS).write_ipc),
    "Arrow's stream": written(pl.from_pandas(ROWS).write_ipc_stream),
    **{
        f"Stata {v}": written(
            lambda f, v=v: ROWS.to_stata(f, version=v, write_index=False)
        )
        for v in (114, 118)
    },
    "NumPy": written(
        lambda f: np.save(
            f,
            ROWS.to_records(False).astype(
                [("time", ">i4"), ("source", "U1"), ("target", "U1")]
            ),
        )
    ),
}


@pytest.mark.parametrize("name", TABLES)
def test_a_table_in_another_format(name):
    assert timed(read_edgelist(io.BytesIO(TABLES[name]))) == EDGES


def test_json_records():
    nested = '{"t": 1, "from": {"id": "a"}, "to": {"id": "b"}}'
    assert timed(read(f"# an export|{nested}")) == ["1 a b"]
    with pytest.raises(ValueError, match="line 3 is no whole record"):
        read(f"{nested}|{nested}|{nested[:9]}")


MATRIX_MARKET = (
    "%%MatrixMarket matrix coordinate real general|4 5 3|2 1 1.5|3 2 1|4 1 2"
)


def test_matrix_market():
    assert edges(read(MATRIX_MARKET)) == ["0 1 2 1.5", "0 1 4 2", "0 2 3"]
    half = "%MatrixMarket matrix coordinate pattern symmetric|% a note|3 3 2|2 1|3 2"
    assert edges(read(half)) == ["0 1 2", "0 2 3"]
    assert edges(read_matrices(file(half))) == ["0 0 1", "0 1 2"]
    two = MATRIX_MARKET.replace("4 1 2", "4 5 2")
    assert "bipartite=True" in advice(lambda: read(two))
    assert edges(read(two, bipartite=True))[-1] == "0 source:4 target:5 2"


def test_an_array_of_snapshots():
    data = written(lambda f: np.save(f, CUBE))
    assert "read_matrices" in advice(lambda: read_edgelist(io.BytesIO(data)))
    assert edges(read_matrices(io.BytesIO(data))) == ["0 0 1", "1 1 2"]
    assert "moveaxis(X, -1, 0)" in advice(
        lambda: read_matrices(np.moveaxis(CUBE, 0, -1))
    )


def to_sqlite(path):
    with closing(sqlite3.connect(path)) as database:
        ROWS.to_sql("edges", database, index=False)


FOREIGN = {
    "MATLAB": (
        lambda p: scipy_io.savemat(p, {"A": np.moveaxis(CUBE, 0, -1)}),
        ["0 0 1", "1 1 2"],
    ),
    "NumPy archive": (lambda p: np.savez(p, CUBE), ["0 0 1", "1 1 2"]),
    "sparse matrix": (
        lambda p: sparse.save_npz(p, sparse.csr_array(CUBE[0])),
        ["0 0 1"],
    ),
    "saved network": (lambda p: DynamicNetwork.from_events(ROWS).save(p), EDGES),
    "netCDF": (
        lambda p: xr.DataArray(CUBE).to_netcdf(p, engine="scipy"),
        ["0 0 1", "1 1 2"],
    ),
    "pickle": (lambda p: p.write_bytes(pickle.dumps(ROWS)), EDGES),
    "SQLite": (to_sqlite, EDGES),
}


@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.parametrize("reader", [read_edgelist, read_matrices])
@pytest.mark.parametrize("name", FOREIGN)
def test_the_lines_for_a_foreign_format_load_it(tmp_path, name, reader):
    save, expected = FOREIGN[name]
    save(path := tmp_path / "file.npz")
    what, _, code = advice(lambda: reader(path)).partition("\n")
    exec(
        textwrap.dedent(code), names := {"path": path, "DynamicNetwork": DynamicNetwork}
    )
    assert name in what and timed(names["net"]) == expected


@pytest.mark.parametrize("start", [b"RDX3\nX\n", b"X\n"])
def test_a_file_of_r_is_named(start):
    data = gzip.compress(start + b"\0\0\0\3\0\4\3\1")
    with pytest.raises(ValueError, match=r"(?s)R data file.*pyreadr\.read_r"):
        read_edgelist(io.BytesIO(data))


def test_a_folder_of_parquet_parts(tmp_path):
    ROWS.to_parquet(tmp_path / "by time", partition_cols=["time"])
    assert timed(read_edgelist(tmp_path / "by time")) == EDGES
    (folder := tmp_path / "parts").mkdir()
    write(folder, _SUCCESS="", **{".part-0.crc": "x"})
    for k, name in enumerate(["part-0-ab.snappy.parquet", "part-1-cd.snappy.parquet"]):
        ROWS[k : k + 1].to_parquet(folder / name)
    assert timed(read_edgelist(folder)) == EDGES
    assert timed(read_edgelist(folder, time=False)) == ["0 a b", "0 b c"]


def test_a_folder_of_other_files(tmp_path):
    write(tmp_path, w1__csv="u,v|a,b", w2__csv="u,v|b,c", README__md="Two waves")
    assert timed(read_edgelist(tmp_path)) == EDGES
    write(tmp_path, notes__txt="x")
    with pytest.raises(ValueError, match=r"folder holds.*notes\.txt"):
        read_edgelist(tmp_path)


def test_edges_and_nodes_in_one_archive():
    members = {
        "edges.csv": "# source, target, time\n0,1,20\n1,2,40\n",
        "nodes.csv": "# index, name, class\n0,a,A\n1,b,B\n2,c,A\n",
        "gprops.csv": "# prop_name, value\nname,toy\n",
    }
    apart = read(members["edges.csv"], node_attributes=file(members["nodes.csv"]))
    for net in (read_edgelist(io.BytesIO(zipped(**members))), apart):
        assert timed(net) == ["20 0 1", "40 1 2"]
        assert net.node_attributes.to_dict("list") == {
            "name": list("abc"),
            "class": list("ABA"),
        }


@pytest.mark.parametrize("sheet", [None, 0, "Sheet"])
def test_merged_cells(sheet):
    book = openpyxl.Workbook()
    rows = [["Meetings"], [*ROWS, "weight"], [1, "a", "b", 1], [None, "b", "c", 2]]
    for row in [*rows, [2, None, "a", 1]]:
        book.active.append(row)
    for cells in ("A1:D1", "A3:A4", "B4:B5"):
        book.active.merge_cells(cells)
    net = read_edgelist(io.BytesIO(written(book.save)), sheet=sheet)
    assert timed(net) == ["1 a b", "1 b c 2", "2 a b"]


@pytest.mark.parametrize(
    ("labels", "times"),
    [
        (["WEEK1", "WEEK2", "WEEK4"], [1, 2, 4]),
        (["last year", "now", "v.2"], [0, 1, 2]),
    ],
)
def test_the_labels_of_levels(labels, times):
    text = f"DL|N=2 NM=3|LEVEL LABELS:|{'|'.join(labels)}|DATA:|" + "0 1|1 0|" * 3
    net = read_matrices(file(text))
    assert (net.snapshot_names, net.times.tolist()) == (labels, times)


@pytest.mark.parametrize("order", [["Q4", "Q1", "Q2"], ["12", "1", "2"]])
def test_the_order_of_an_enum(order):
    table = pl.DataFrame(
        {"time": pl.Series(sorted(order), dtype=pl.Enum(order)), "i": 1, "j": 2}
    )
    assert DynamicNetwork.from_events(table).snapshot_names == order


def test_large_ids_beside_a_null_are_exact():
    big = 2**60 + 1
    columns = {"t": [1, 1], "i": [big, big + 2], "j": [big + 2, None]}
    table = pl.DataFrame(columns)
    nets = [
        DynamicNetwork.from_events(t, na_values="") for t in (table, pa.table(columns))
    ]
    for save in (table.write_parquet, table.write_ipc, table.write_ndjson):
        nets.append(read_edgelist(io.BytesIO(written(save)), na_values=""))
    assert [net.nodes.tolist() for net in nets] == [[big, big + 2]] * 5
