"""Refuse a table whose columns cannot be told, and say what to pass."""

from collections.abc import Sequence
from typing import Any, NoReturn

from ..formats._cells import looks_like_time, words_of
from ._names import TIME_WORDS
from ._samples import mostly, preview


def ask_for_roles(
    names: Sequence[Any] | None,
    sample: list[list[Any]],
    roles: dict[str, int],
    free: list[int],
    untimed: bool,
) -> NoReturn:
    """Raise, keeping the roles that were found and asking for the others."""
    labels = list(names or range(len(sample[0])))
    wanted = ["source", "target"]
    if {"individual", "group", "place"} & set(roles) and not set(wanted) & set(roles):
        wanted = ["individual", "place" if "place" in roles else "group"]
    wanted = [role for role in ["time"] * (not untimed) + wanted if role not in roles]
    if wanted[:1] == ["time"] and names:
        rows = [row for row in sample[:50] if len(row) >= len(names)]

        def unlike_time(k: int) -> tuple[bool, bool]:
            is_named = bool(TIME_WORDS & set(words_of(names[k])))
            return not mostly(looks_like_time, [row[k] for row in rows]), not is_named

        best = min(free, key=unlike_time, default=None)
        free = sorted(free, key=lambda k: k != best)
    examples = [labels[k] for k in free] + labels * 3
    asked = ", ".join(f"{r}={e!r:.80}" for r, e in zip(wanted, examples, strict=False))
    found = ", ".join(f"{role}={labels[k]!r}" for role, k in roles.items())
    hint = f"Give names or positions, as in {asked}"
    if not wanted:
        hint = "Give source= and target=, or individual= with one of group= and place="
    if "time" in wanted:
        hint += "; time=False makes one snapshot"
    if "source" in wanted and "target" in wanted:
        hint += ". For sightings, pass individual= with group= or place="
    found = f"Found {found}. " if found else ""
    raise ValueError(
        f"Cannot tell which column is what. {found}{hint}.{preview(names, sample)}"
    )


def refuse_matrix(
    names: Sequence[Any] | None, sample: list[list[Any]], free: list[int]
) -> None:
    """Raise if the cells are those of a matrix, in which no column holds ids."""
    width = len(names or sample[0])
    rows = [[str(cell) for cell in row[:width]] for row in sample[:200]]
    rows = [row for row in rows if len(row) == width]
    cells = [row[k] for row in rows for k in free if k]
    zeros = sum(cell in ("0", "0.0", "") for cell in cells)
    binary = set(cells) <= {"0", "1", "0.0", "1.0", "", "NA"}
    is_matrix = len(free) > 2 and zeros > 0 and binary and (width > 3 or bool(names))
    is_matrix |= len(free) > 5 and zeros > 0.4 * len(cells)
    if len(free) == 2 and binary and names:
        is_matrix |= any(row[free[0]] == row[free[1]] for row in rows)
    for top, left in ((0, 0), (0, 1), (1, 1), (1, 0)):
        if len(sample) - top == width - left > 2:
            diagonal = {row[left + k] for k, row in enumerate(rows[top:])}
            is_matrix |= diagonal <= {"0", "0.0", "", "NA", "-"} and len(rows) > 2
    if is_matrix:
        raise ValueError(
            "This looks like a matrix, not a list of edges. Use read_matrices for "
            "adjacency matrices, or read_group_by_individual for a table with a column "
            "for each individual. If it is a list of edges, pass source= and target=."
            + preview(names, sample)
        )
