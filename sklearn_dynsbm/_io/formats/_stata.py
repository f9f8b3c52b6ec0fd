"""Stata's data sets, through pandas."""

import io
import re

import pandas as pd

from ._memory import frame_format
from ._raw import parsing


@parsing("Stata")
def _read(data: bytes) -> pd.DataFrame:
    return pd.read_stata(io.BytesIO(data))


# Before release 13, a file starts with its version, its byte order and its type.
_START = re.compile(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\0")
FORMAT = frame_format("Stata", _START.match, _read)
