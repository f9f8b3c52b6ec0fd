"""What a format is told, and what it yields."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from ..._utils._limits import EDGE_BYTES, check_memory

SAMPLE_ROWS = 2000
# Says where a row is, as "Line 7".
Locate = Callable[[int], str]


class HeaderWords(NamedTuple):
    """The names, simplified, by which a header is told from a title or from data."""

    # Those that the caller gave, all of which the header must have.
    asked: frozenset[str]
    # The usual ones, by what they stand for.
    usual: Mapping[str, Sequence[str]]
    # Those that are a source and a target when both are there.
    pairs: Sequence[Sequence[str]]


class Style(NamedTuple):
    """The caller's word on how a file is written."""

    sep: str | None = None
    header: bool | None = None
    comment: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    words: HeaderWords = HeaderWords(frozenset(), {}, ())
    # What sets apart the ids within a cell.
    id_sep: str | None = None


class Wanted(NamedTuple):
    """The columns that will be used, so that a parser changes none of their values."""

    ids: list[int]
    # The columns that make the time.
    time: list[int]
    # Times, weights and all else that is no id.
    values: list[int]
    # Those that must stay text, as times do that a format is to read.
    verbatim: list[int]


@dataclass(frozen=True)
class RawTable:
    """A table as its source has it. Its first rows tell which columns to ask for."""

    names: list[Any] | None
    # The first rows; none if the table is empty.
    sample: list[list[Any]]
    read: Callable[[Wanted], tuple[pd.DataFrame, Locate]]
    # Whether ids were text in a file, where "7" stands for the number.
    from_text: bool = False
    # The decimal mark; None if it has to be told from the numbers.
    decimal: str | None = None
    # Whether the file is of a kind in which a point may group thousands.
    continental: bool = False
    # Whether the columns are in KONECT's order: source, target, weight and time.
    konect: bool = False
    # What in the file says that sources and targets are two sets of nodes.
    two_mode: str | None = None

    @classmethod
    def of(
        cls, frame: pd.DataFrame, locate: Locate | None = None, **facts: Any
    ) -> Self:
        """Return the table of a frame, whose rows are by default told by its index."""
        if any(name is not None for name in frame.index.names) and frame.size:
            frame = frame.reset_index(allow_duplicates=True)
        is_unnamed = frame.columns.equals(pd.RangeIndex(frame.shape[1]))
        head, index = frame.head(SAMPLE_ROWS if frame.size else 0), frame.index
        return cls(
            None if is_unnamed else frame.columns.tolist(),
            head.astype(object).to_numpy().tolist(),
            lambda _: (frame, locate or (lambda row: f"Row {index[row]}")),
            **facts,
        )


class Graph(NamedTuple):
    """The two tables of a graph file, as records, which are cheap when small."""

    # Each has a source and a target; in a file with spells, a time and a time_end too.
    edges: list[dict[str, Any]]
    # The attributes of each node, by its id in the file.
    nodes: dict[str, dict[str, Any]]
    # None if the file does not say.
    directed: bool | None
    # In a file with spells, each node's id, entry and exit, which is included.
    stays: list[tuple[str, Any, Any]] | None = None
    # The first and the last time that such a file covers.
    span: tuple[Any, Any] | None = None
    # The time of a graph that is one snapshot, if the file gives it.
    time: Any = None
    # Whether ids only number the nodes of this file.
    is_numbered: bool = False


class Grid(NamedTuple):
    """Cells that make no list of rows, such as a matrix."""

    cells: np.ndarray
    # The ids of the rows and of the columns, where they are known apart from the cells.
    rows: list[Any] | None = None
    columns: list[Any] | None = None
    # Whether the cells may still include ids, and several matrices.
    has_margins: bool = False
    # Whether the ids were text in a file.
    from_text: bool = True
    # The name that the file gives it, such as a sheet's.
    title: str | None = None


class Format(NamedTuple):
    """A kind of file: how to know it by its bytes, and the ways to read it."""

    name: str
    matches: Callable[[bytes], object]
    table: Callable[[bytes, Style], RawTable | Graph] | None = None
    grids: Callable[[bytes, Style], list[Grid]] | None = None
    # One plain table whose header is not yet known, such as that of node attributes.
    sheet: Callable[[bytes, Style], np.ndarray | pd.DataFrame] | None = None


def check_rows(n_rows: int, n_columns: int) -> None:
    """Raise if a table is too large to make a network of."""
    what = f"{n_rows:,} rows of {n_columns:,} columns"
    remedy = "Keep fewer rows or columns in the file."
    check_memory(n_rows * max(EDGE_BYTES, 16 * n_columns), what, remedy)


@contextmanager
def parsing(name: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into one clear error."""
    try:
        yield
    except (ImportError, MemoryError):
        raise
    except Exception as error:
        raise ValueError(
            f"Cannot read the {name} file: {str(error)[:200].rstrip('.')}. Export it "
            "again, or as CSV."
        ) from error
