"""Read several files as one table, in which a file without times is a snapshot."""

import glob
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._network._axes import natural_order
from .._utils._validation import warn
from ._archives import Member, read_members
from ._labels import label_times
from ._table import Table


def open_files(path: Any) -> tuple[list[Member], bool, bool]:
    """Return the files, whether they are a series, and whether it came in order."""
    if isinstance(path, str | os.PathLike):
        pattern = os.path.expanduser(path)
        if not os.path.exists(pattern) and re.search(r"[*?[]", pattern):
            found = [p for p in glob.glob(pattern, recursive=True) if os.path.isfile(p)]
            if not found:
                raise FileNotFoundError(f"No file matches {pattern!r}.")
            return _open_all(found), True, False
    elif isinstance(path, list | tuple | Iterator) and not hasattr(path, "read"):
        if not (paths := list(path)):
            raise ValueError("The list of files is empty. Check the folder's name.")
        return _open_all(paths), True, isinstance(path, Sequence)
    members = read_members(path)
    return members, len(members) > 1, False


def _open_all(paths: list[Any]) -> list[Member]:
    members = []
    for path in paths:
        with naming(path if isinstance(path, str | os.PathLike) else ""):
            members += read_members(path)
    return members


@contextmanager
def naming(file: Any) -> Iterator[None]:
    """Put a file's name before the errors that it causes."""
    try:
        yield
    except ValueError as error:
        if not file:
            raise
        raise ValueError(f"{file}: {error}") from None


def snapshot_names(files: list[str], is_ordered: bool) -> pd.Series:
    """Return each file's name under its time: the number or date in it, or its rank."""
    stems = [
        re.sub(r"(\.[A-Za-z][A-Za-z0-9]*)+$", "", Path(f).name) or Path(f).name
        for f in files
    ]
    if len(set(stems)) < len(stems):
        stems = [
            f"{Path(f).parent.name}/{s}" for f, s in zip(files, stems, strict=True)
        ]
    if not all(files) or len(set(stems)) < len(stems):
        return pd.Series([name or str(k) for k, name in enumerate(files)])
    times = label_times(stems)
    if times is None and not is_ordered and len(stems) > 1:
        order = natural_order(pd.Index(stems))
        times = pd.Index(order.argsort())
        warn(
            "The files' names differ in more than numbers, and were put in the order "
            f"{[stems[k] for k in order[:6]]}. To choose the order, pass a list."
        )
    return pd.Series(stems, index=times)


def join_tables(
    tables: list[Table | None], files: list[str], names: Callable[[], pd.Series]
) -> Table:
    """Return the rows of all tables; None stands for a file that has no rows."""
    filled = [(k, table) for k, table in enumerate(tables) if table is not None]
    if not filled:
        raise ValueError("The files have no rows. Check that they are the right ones.")
    first = filled[0][1]
    for k, table in filled:
        if set(table.columns) != set(first.columns):
            raise ValueError(
                f"{files[k]} has the columns {sorted(table.columns)}, but "
                f"{files[filled[0][0]]} has {sorted(first.columns)}. Name those to "
                "use, and pass False for the others, as in weight=False."
            )
    lengths = [len(table) for _, table in filled]
    starts = np.cumsum([0, *lengths])
    locators = [(files[k], table.locate) for k, table in filled]

    def locate(row: int) -> str:
        k = int(np.searchsorted(starts, row, "right")) - 1
        return f"{locators[k][0]}: {locators[k][1](row - starts[k])}"

    joined = replace(
        first,
        columns=_concatenate([table.columns for _, table in filled]),
        others=_concatenate([table.others for _, table in filled]),
        locate=locate,
    )
    if "time" in joined.columns:
        return joined
    snapshots = names()
    times = snapshots.index[[k for k, _ in filled]].repeat(lengths)
    joined = joined.with_column("time", times)
    return replace(joined, snapshots=snapshots, names=joined.names | {"time": "file"})


def _concatenate(parts: list[dict[Any, pd.Series]]) -> dict[Any, pd.Series]:
    joined = {}
    for key in (key for key in parts[0] if all(key in part for part in parts)):
        columns = [part[key] for part in parts]
        # pandas would turn large integers into floats, or True into 1.
        if len({column.dtype for column in columns}) > 1:
            columns = [column.astype(object) for column in columns]
        joined[key] = pd.concat(columns, ignore_index=True)
    return joined
