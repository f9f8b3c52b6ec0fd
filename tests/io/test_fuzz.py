"""Whatever the bytes, the reader gives a network or a clear error.

SKLEARN_DYNSBM_FUZZ sets the number of files for each way in; the seeds are fixed.
"""

import io
import os
import random
import traceback
import warnings
from itertools import islice
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from sklearn_dynsbm import (
    DynamicNetwork,
    read_edgelist,
    read_group_by_individual,
    read_matrices,
)
from sklearn_dynsbm._io.formats.delimited import _table

from .test_doubts import DOUBTS
from .test_files import SPELLINGS
from .test_formats import DL, GEXF, tarred
from .test_graph_files import FILES
from .test_lists import LISTS
from .test_table_files import CUBE, MATRIX_MARKET, TABLES, written

SEEDS = [
    text.encode() if isinstance(text, str) else text for text in SPELLINGS.values()
]
SEEDS += [
    b"20 1 2 A B\n40 2 3 A B\n60 3 1 A B\n",
    b"% sym\n1 2 1 1100000000\n2 3 2 1100090000\n",
    b"date;from;to\n13/01/2024 10:00;a;b\n14/01/2024 11:30;b;c\n",
    b"time,i,j\n2024-03-30T23:00+01:00,a,b\n2024-03-31T05:00+02:00,b,c\n",
    b"start,end,i,j\n1,5,a,b\n2,9,b,c\n",
    b"day,site,animal\n1,x,a\n1,x,b\n2,y,a\n",
    b"a b\nb c\n",
]
PATH = nx.Graph([("a", "b", {"weight": 2}), ("b", "c")])
PATH.add_node("a", sex="f")
GRAPHS = [
    GEXF.encode(),
    "\n".join(nx.generate_graphml(PATH)).encode(),
    "\n".join(nx.generate_gml(PATH)).encode(),
    tarred(out__x="% sym\n1 2 3 1600\n"),
]
MATRICES = [
    DL.encode(),
    b"0 1 10 9\n1 0 10 0\n10 10 0 10\n0 1 10 0\n",
    b",a,b,c\na,0,1,NA\nb,1,0,2.5\nc,,2.5,0\n",
    b"1,0,1,1\n2,1,0,0\n3,1,0,0\n",
    b"date,ann,bo,cy\n2024-01-01,1,0,1\n2024-01-02,1,1,x\n",
]
STAYS = [b"node,entry,exit\na,1,\nb,,9\n", b"id;age;sex\na;1,5;f\nb;NA;m\n"]
TIMES = [
    b"date,time,i,j\n13/01/2024,10:00,a,b\n14/01/2024,3:30 PM,b,c\n",
    b"year,month,day,hour,i,j\n2024,1,2,3,a,b\n2024,Feb,2,3,b,c\n",
    b"quarter,i,j\n2020Q1,a,b\n2020Q3,b,c\n",
    b"wave,i,j\nW1,a,b\nW2,b,c\n",
    b"start,end,i,j\n2024-01-01,,a,b\n2024-01-02,2024-01-05,b,c\n",
    b"t,i,j\n05-Mar-70 10:00 GMT+2,a,b\n06-Mar-70 10:00 GMT+1,b,c\n",
]
OTHERS = [text.replace("|", "\n").encode() for text, _ in FILES.values()]
OTHERS += [
    *TABLES.values(),
    MATRIX_MARKET.replace("|", "\n").encode(),
    written(lambda file: np.save(file, CUBE)),
    b'Source,Target,timeset\na,b,"<[1, 2]; [4, 5]>"\nb,c,"<[2.0, Infinity]>"\n',
    b'Source,Target,timeset\na,b,"<[1, 2, 4]>"\nb,c,<[2.0]>\n',
    b"source,target,2010,2011\na,b,1,\nb,c,0,2.5\n",
    b"user_id,item_id,timestamp,features\n0,0,0.0,.1,.2\n1,0,7.0,.1,.2\n",
    b"month,i,j\n2020.1,a,b\n2020.9,b,c\n2020.10,a,c\n",
    b'time (mm:ss),i,j\n00:05,"a\nz",b\n45:10,b,c\n',
    b"t,i,j\n1,a,b\n2,a,b\n3,b,c\n4,b,c\n5,a,c\n900,a,c\n",
]
PIECES = [
    *(bytes([byte]) for byte in b',;\t |"\n\r#%-+.:/eE09\0\xff\xc3\x0b'),
    *b"nan inf 1e308 -1e308 1e-320 99999999999999999999 9223372036854775807".split(),
    *b"2024-01-01 31/12/9999 0001-01-01 25:61 +25:00 EST True Jan time end".split(),
]
OPTIONS = [
    *[{}] * 4,
    *({"bin_width": width} for width in (2, 0.5, "1D", "1h", "1M")),
    {"directed": True, "dayfirst": True},
    {"time": 0, "source": 1, "target": 2},
    {"header": True},
    {"header": False, "sep": ","},
    {"tz": "Europe/Rome", "bin_width": "1D"},
    {"start": 1, "end": 3, "bin_width": 1},
    {"time_unit": "s", "decimal": ","},
    {"bin_width": "auto"},
    {"bin_width": "auto", "na_values": ["NA", 1]},
    {"bipartite": True, "signed": True},
    {"origin": "2020-01-01", "bin_width": "1W"},
    {"time": [0, 1]},
]
GRID_OPTIONS = [{}, {}, {"bipartite": True}, {"impossible": 10, "na_values": 9}]


def mutate(rng, data, n_faults):
    for _ in range(n_faults):
        at = rng.randint(0, len(data))
        other = rng.choice(SEEDS)
        piece = rng.choice(
            [rng.choice(PIECES)] * 4 + [b"", other[: rng.randint(0, 30)]]
        )
        data = data[:at] + piece + data[at + rng.choice([0, 0, 1, 3, 200]) :]
    return data


def edge_list(rng, draw):
    return read_edgelist(draw(SEEDS + 2 * TIMES), **rng.choice(OPTIONS))


def doubtful_list(rng, draw):
    text, call, _, settle, _ = rng.choice(list(DOUBTS.values()))
    seed = text.replace("|", "\n").encode()
    return read_edgelist(draw([seed]), **call | rng.choice([settle, settle, {}]))


def series(rng, draw):
    seeds = rng.choice([GRAPHS, SEEDS])
    files = [draw(seeds), io.BytesIO(rng.choice(seeds))]
    return read_edgelist(rng.choice([files, files[0]]), **rng.choice(OPTIONS))


def other_format(rng, draw):
    reader = rng.choice([read_edgelist] * 5 + [read_matrices])
    options = rng.choice(OPTIONS + [{}] * 10) if reader is read_edgelist else {}
    return reader(draw(OTHERS), **options)


def lists(rng, draw):
    rows, call, _ = rng.choice(list(LISTS.values()))
    options = {"id_sep": rng.choice([None, ",", ";", " ", " and "])}
    options |= rng.choice(OPTIONS + [call] * 20)
    return read_edgelist(draw(["\n".join(rows).encode()]), **options)


def matrices(rng, draw):
    return read_matrices(draw(MATRICES), **rng.choice(GRID_OPTIONS))


def groups(rng, draw):
    options = rng.choice([{}, {"time": 0}, {"bin_width": "auto"}])
    return read_group_by_individual(draw(MATRICES[1:]), **options)


def second_file(rng, draw):
    options = {rng.choice(["presence", "node_attributes"]): draw(STAYS)}
    return read_edgelist(io.StringIO("t,i,j\n2,a,b\n"), **options)


@pytest.mark.parametrize(
    "way_in",
    [
        edge_list,
        doubtful_list,
        series,
        other_format,
        lists,
        matrices,
        groups,
        second_file,
    ],
)
def test_only_a_network_or_a_clear_error_comes_out(monkeypatch, way_in):
    # A mutated time can ask for millions of empty bins: legal, but slow.
    monkeypatch.setattr("sklearn_dynsbm._utils._limits.MAX_NODE_SNAPSHOTS", 20_000)
    n_seeds, failures = int(os.environ.get("SKLEARN_DYNSBM_FUZZ", 100)), {}

    def is_read(seed, n_faults):
        """Read a seed's files with its options, which the damage does not change."""
        rng, damage, files = random.Random(seed), random.Random(-seed), []
        monkeypatch.setattr(_table, "_ARROW_BYTES", seed % 2 * 10**6)

        def draw(seeds):
            files.append(mutate(damage, rng.choice(seeds), n_faults))
            return io.BytesIO(files[-1])

        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)
                return isinstance(way_in(rng, draw), DynamicNetwork)
        except Exception as error:
            if (origin := unclear_origin(error)) is not None:
                failures.setdefault(origin, f"{seed} {files[0][:150]} {error!r:.150}")
            return False

    for seed in range(n_seeds):
        is_read(seed, 1 + seed % 4)
    # Most of those stop at the first check. One fault in a sound call goes deeper.
    sound = (seed for seed in range(n_seeds, 20 * n_seeds) if is_read(seed, 0))
    read = [is_read(seed, 1) for seed in islice(sound, n_seeds // 2)]
    assert not failures, "\n".join(f"{k}: {v}" for k, v in failures.items())
    assert len(read) == n_seeds // 2
    assert sum(read) >= len(read) / 4


def unclear_origin(error):
    """Return the line of an error, unless it is our own ValueError, in sentences."""
    while (
        isinstance(error.__context__, ValueError)
        and str(error).endswith(f": {error.__context__}")
        and error.__suppress_context__
        and error.__cause__ is None
    ):
        error = error.__context__  # A file's name was put before it.
    frames = traceback.extract_tb(error.__traceback__)
    ours = [frame for frame in frames if "sklearn_dynsbm" in Path(frame.filename).parts]
    is_clear = type(error) is ValueError and len(str(error).split()) > 6
    if is_clear and ours[-1] is frames[-1] and ours[-1].line.startswith("raise"):
        return None
    return f"{Path(ours[-1].filename).name}:{ours[-1].lineno}"
