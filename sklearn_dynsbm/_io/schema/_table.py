"""Columns with their roles, and errors that name a row."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn, Self

import numpy as np
import pandas as pd

from ..._network._constructors import Column
from ..formats._cells import as_text
from ..formats._raw import Locate

ID_ROLES = ("source", "target", "individual", "group", "place")
# What the caller says of each role's column.
Given = Mapping[str, Column]


def base_role(role: str) -> str:
    """Return the role of a part: the columns of a list are "time", "time+1", ..."""
    return role.partition("+")[0]


@dataclass(frozen=True)
class Table:
    """The columns that have a role, and what their source says about them."""

    columns: dict[str, pd.Series]
    locate: Locate
    # Each role's name in the header, or its position.
    names: dict[str, Any] = field(default_factory=dict)
    # The columns without a role, by name or position.
    others: dict[Any, pd.Series] = field(default_factory=dict)
    # These three are as the raw table has them.
    from_text: bool = False
    decimal: str | None = None
    continental: bool = False
    # The roles whose cells were lists, any of which may have been empty.
    listed: frozenset[str] = frozenset()
    # Whether a row still holds at its end.
    closed_ends: bool = False
    # The first and the last time that the source covers, with rows or without.
    span: tuple[Any, Any] | None = None
    # The texts that mean a missing value.
    na_values: frozenset[str] = frozenset()
    # The names of the snapshots by time, where the source has some even without rows.
    snapshots: pd.Series | None = None

    @classmethod
    def of(
        cls,
        frame: pd.DataFrame,
        names: Sequence[Any] | None,
        roles: dict[str, int],
        locate: Locate,
        **facts: Any,
    ) -> Self:
        """Return the table whose roles are at these positions of a frame."""
        labels = names or range(frame.shape[1])
        unused = [k for k in range(len(labels)) if k not in roles.values()]
        return cls(
            {role: frame.iloc[:, k] for role, k in roles.items()},
            locate,
            {role: labels[k] for role, k in roles.items()},
            {labels[k]: frame.iloc[:, k] for k in unused},
            **facts,
        )

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def take(self, rows: np.ndarray) -> Self:
        """Return some rows, which errors still place where they were."""
        locate = self.locate
        return replace(
            self,
            columns={role: c.iloc[rows] for role, c in self.columns.items()},
            others={name: c.iloc[rows] for name, c in self.others.items()},
            locate=lambda row: locate(int(rows[row])),
        )

    def parts(self, role: str) -> list[str]:
        """Return the keys of the columns that make up a role."""
        return [key for key in self.columns if base_role(key) == role]

    def with_column(self, role: str, values: Any) -> Self:
        """Return the table with one column in place of all the parts of a role."""
        kept = {k: c for k, c in self.columns.items() if base_role(k) != role}
        return replace(self, columns=kept | {role: pd.Series(values)})

    def fail(self, role: str, bad: np.ndarray, problem: str) -> NoReturn:
        """Raise for the first of the rows that ``bad`` marks."""
        rows = np.flatnonzero(bad)
        value = self.columns[role].iloc[rows[:1]].tolist()[0]
        others = f" ({len(rows):,} rows are like this.)" if len(rows) > 1 else ""
        shown = repr(value[:80]) if isinstance(value, str) else str(value)
        raise ValueError(
            f"{self.locate(int(rows[0]))}: the {base_role(role)} {shown[:80]} {problem}"
            + others
        )

    def missing(self, role: str) -> np.ndarray:
        """Return the mask of the rows that leave a role empty or hold a code for it."""
        masks = [self.distinct(key, True)[0] < 0 for key in self.parts(role)]
        return np.logical_or.reduce(masks)

    def distinct(
        self, role: str, or_missing: bool = False
    ) -> tuple[np.ndarray, pd.Index]:
        """Return a column as codes into its distinct values; a missing one is -1.

        Text loses its surrounding spaces, after which two values may be equal.
        """
        codes, values = _factorize(self.columns[role], role)
        if values.dtype.kind not in "biufMm":
            items = [v.strip() if isinstance(v, str) else v for v in values.tolist()]
            values = pd.Index(items, dtype=object, tupleize_cols=False)
        missing = np.asarray(values == "")
        if self.na_values and or_missing and values.dtype.kind not in "Mm":
            coded = [as_text(value) in self.na_values for value in values.tolist()]
            missing = missing | np.array(coded, dtype=bool)
        if missing.any():
            kept = np.where(missing, -1, (~missing).cumsum() - 1)
            codes, values = (
                np.append(kept, -1).astype(np.int32)[codes],
                values[~missing],
            )
        if not or_missing and codes.min(initial=0) < 0:
            problem = 'is missing. Fill it in, or pass na_values="" to drop such rows.'
            if codes[0] >= 0 and base_role(role) not in ("target", "weight"):
                problem += ' If it means "as above", use from_events(table.ffill()).'
            self.fail(role, codes < 0, problem)
        return codes, values


def as_na_values(na_values: Any) -> frozenset[str]:
    """Return the texts that the keyword ``na_values`` lists."""
    if na_values is None:
        return frozenset()
    if isinstance(na_values, Mapping):
        raise ValueError(
            "na_values must be a value or a list; it holds for all columns."
        )
    listed = na_values if pd.api.types.is_list_like(na_values) else [na_values]
    return frozenset(map(as_text, listed))


def _factorize(column: pd.Series, role: str) -> tuple[np.ndarray, pd.Index]:
    """Return codes and distinct values; text that is no id is in order of its rows."""
    is_coded = column.dtype == "category" and base_role(role) in ID_ROLES
    if (is_coded or column.dtype in (np.int32, np.int64)) and len(column):
        numbers = column.array.codes if is_coded else column.to_numpy()
        if 0 <= numbers.min() <= numbers.max() < len(numbers):
            used = np.zeros(int(numbers.max()) + 1, dtype=bool)
            used[numbers] = True
            values = pd.Index(np.flatnonzero(used))
            values = column.array.categories[values] if is_coded else values
            if used.all():
                return numbers.astype(np.int32, copy=False), values
            return (used.cumsum(dtype=np.int32) - 1)[numbers], values
    if (
        isinstance(column.dtype, pd.StringDtype)
        and column.dtype.storage == "pyarrow"
        and len(column)
    ):
        return _factorize_arrow(column)
    try:
        codes, values = pd.factorize(column)
    except (TypeError, NotImplementedError) as error:
        raise ValueError(f"The {role} column holds lists or the like.") from error
    values = pd.Index(values.to_numpy() if values.dtype == "category" else values)
    return codes.astype(np.int32), values


def _factorize_arrow(column: pd.Series) -> tuple[np.ndarray, pd.Index]:
    """Do as pandas does, which would take long over a column in many chunks."""
    import pyarrow

    encoded = pyarrow.array(column).dictionary_encode()
    chunks = getattr(encoded, "chunks", [encoded])
    codes = [chunk.indices.fill_null(-1).to_numpy() for chunk in chunks]
    return np.concatenate(codes), pd.Index(chunks[-1].dictionary.to_pylist(), object)


def distinct_cells(cells: Any) -> tuple[np.ndarray, list[str]]:
    """Return cells as codes into their distinct texts; a missing one is "NA"."""
    codes, values = pd.factorize(np.asarray(cells).ravel())
    texts = [as_text(value) for value in values.tolist()] + ["NA"]
    return np.where(codes < 0, len(values), codes).reshape(np.shape(cells)), texts
