"""The columns of a table of who was present when."""

from typing import Any

from ..formats._memory import as_frame
from ..formats._raw import Graph, RawTable, Style
from ..formats._registry import read_table
from ..source._paths import is_file, open_one
from ._named import header_words, named_roles
from ._roles import check_filled, with_roles
from ._samples import preview
from ._table import Table

_ROLES = dict.fromkeys(("individual", "entry", "exit"))


def read_stays(presence: Any) -> Table:
    """Return the node, entry and exit columns of a table or a file."""
    if isinstance(presence, Table):
        return presence
    if is_file(presence):
        raw = read_table(open_one(presence), Style(words=header_words(_ROLES)))
    else:
        raw = RawTable.of(as_frame(presence))
    if isinstance(raw, Graph):
        raise ValueError("presence is a graph. Give a table of node, entry and exit.")
    check_filled(raw)
    return with_roles(raw, _find_roles(raw.names, raw.sample))


def _find_roles(names: Any, sample: list[list[Any]]) -> dict[str, int]:
    roles = named_roles(names, sample, _ROLES)
    width = len(names or sample[0])
    free = [k for k in range(width) if k not in roles.values()]
    wanted = [role for role in _ROLES if role not in roles]
    # One role is what is left over; more must stand in the order node, entry, exit.
    roles |= dict(zip(wanted, free, strict=False))
    is_in_order = len(wanted) < 2 or [roles.get(role) for role in _ROLES] == [0, 1, 2]
    if wanted and (len(free) != len(wanted) or not is_in_order):
        raise ValueError(
            f"presence needs the columns node, entry and exit.{preview(names, sample)}"
        )
    return roles
