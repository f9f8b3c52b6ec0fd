"""Tables with a row for each pair and a column for each time."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..formats._cells import MONTH, is_period
from ..formats._raw import check_rows
from ._names import WEAK_TIMES, is_row_number
from ._table import Given, Table

_COUNTERS = (*WEAK_TIMES, "", "t", "time", "w", "q")
_NO_TIE = ("", "NA", "N/A", "n/a", "NaN", "nan", "-", ".")


def wide_roles(
    names: Sequence[Any] | None, roles: dict[str, int], given: Given
) -> dict[str, int] | None:
    """Return the two ends and a weight for each time, if the header names times."""
    if (
        not names
        or {"time", "weight", "individual"} & set(roles)
        or any(given[role] is False for role in ("time", "weight"))
    ):
        return None
    free = [k for k in range(len(names)) if k not in roles.values()]
    series: dict[Any, list[int]] = {}
    for k in free:
        stem = re.sub(r"[\d\W_]", "", str(names[k])[:100]).casefold()
        if is_period(names[k]) or (
            re.fullmatch(r"\D*\d+", str(names[k])[:100]) and stem in _COUNTERS
        ):
            series.setdefault(re.sub(rf"^({MONTH}).*", "month", stem), []).append(k)
    if len(series) != 1 or len(times := next(iter(series.values()))) < 2:
        return None
    is_dated = all(is_period(names[k]) for k in times)
    # Two columns such as t1 and t2 may be a start and an end.
    if not is_dated and len(times) == 2 and next(iter(series)) not in ("w", "wave", ""):
        return None
    rest = [
        k for k in free if k not in times and not (k == 0 and is_row_number(names[0]))
    ]
    if is_dated and len(rest) == 2 and not {"source", "target"} & set(roles):
        roles = roles | {"source": rest[0], "target": rest[1]}
    if not {"source", "target"} <= set(roles):
        return None
    return roles | {f"weight+{n}": k for n, k in enumerate(times)}


def lengthen(table: Table) -> Table:
    """Return a row for each pair and time; an empty cell is no tie."""
    keys, n_rows = table.parts("weight"), len(table)
    check_rows(n_rows * len(keys), 4)
    columns = [table.columns[key] for key in keys]
    columns = [
        c if c.dtype.kind in "biuf" else c.astype(object).mask(c.isin(_NO_TIE), 0)
        for c in columns
    ]
    weights = pd.concat([c.mask(c.isna(), 0) if c.hasnans else c for c in columns])
    times = pd.Index([table.names[key] for key in keys]).repeat(n_rows)
    ends = {role: c for role, c in table.columns.items() if role not in keys}
    table = replace(
        table, columns=ends, others={}, names=table.names | {"time": "header"}
    )
    table = table.take(np.tile(np.arange(n_rows), len(keys)))
    return table.with_column("weight", weights).with_column("time", times)
