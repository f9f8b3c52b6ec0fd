"""Give a time to each file of a series that has none in its rows."""

import re
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ..._network._axes import natural_order
from ..._utils._validation import warn
from ..schema._table import Table
from ._labels import label_times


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


def with_snapshots(table: Table, snapshots: pd.Series, lengths: list[int]) -> Table:
    """Return the table with the time of its file in each row."""
    table = table.with_column("time", snapshots.index.repeat(lengths))
    snapshots = snapshots[~snapshots.index.duplicated()]
    return replace(table, snapshots=snapshots, names=table.names | {"time": "file"})


def titled(titles: list[str]) -> pd.Series:
    """Return the titles within one file under their numbers or dates, or their rank."""
    return pd.Series(titles, index=label_times(titles))
