"""Whatever the bytes, the reader gives a network or a clear error.

SKLEARN_DYNSBM_FUZZ sets the number of files; the seed is the same on every run.
"""

import io
import os
import random
import warnings

from sklearn_dynsbm import DynamicNetwork, read_edgelist

from .test_files import SPELLINGS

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
]


def mutate(rng, data):
    for _ in range(rng.randint(1, 4)):
        at = rng.randint(0, len(data))
        other = rng.choice(SEEDS)
        piece = rng.choice(
            [rng.choice(PIECES)] * 4 + [b"", other[: rng.randint(0, 30)]]
        )
        data = data[:at] + piece + data[at + rng.choice([0, 0, 1, 3, 200]) :]
    return data


def test_only_a_network_or_a_clear_error_comes_out(monkeypatch):
    # A mutated time can ask for millions of empty bins: legal, but slow.
    monkeypatch.setattr("sklearn_dynsbm._utils._limits.MAX_NODE_SNAPSHOTS", 20_000)
    rng, n_read = random.Random(0), 0
    for _ in range(int(os.environ.get("SKLEARN_DYNSBM_FUZZ", 600))):
        data, options = mutate(rng, rng.choice(SEEDS)), rng.choice(OPTIONS)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)
                n_read += isinstance(
                    read_edgelist(io.BytesIO(data), **options), DynamicNetwork
                )
        except Exception as error:
            # A clear error is a plain ValueError, in sentences, that we raised.
            frame = error.__traceback__
            while frame.tb_next:
                frame = frame.tb_next
            source = frame.tb_frame.f_globals["__name__"]
            assert type(error) is ValueError, (data, options, error)
            assert source.startswith("sklearn_dynsbm"), (data, options, error)
            assert len(str(error).split()) > 6, (data, options, error)
    assert n_read > 50
