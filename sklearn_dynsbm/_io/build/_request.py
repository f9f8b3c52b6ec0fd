"""The keywords of ``from_events``, sorted by the stage that reads them."""

from typing import Any, NamedTuple

from ..._network._axes import as_nodes
from ..._utils._validation import check_option
from ..schema._table import Given
from ..time._timeline import Window
from ..time._times import TimeOptions
from ..values._ties import TieOptions

# In this order, so that pairs are looked for before sightings.
_ROLES = (
    *("time", "time_end", "duration", "action", "source", "target", "weight"),
    *("individual", "group", "place"),
)


class Request(NamedTuple):
    """What the caller asks of each stage."""

    columns: Given
    ties: TieOptions
    times: TimeOptions
    window: Window
    presence: Any
    node_attributes: Any
    node_id: str | bool | None

    @property
    def id_sep(self) -> str | None:
        """What sets apart the ids within a cell, if anything does."""
        return self.ties.id_sep if isinstance(self.ties.id_sep, str) else None


def make_request(**keywords: Any) -> Request:
    """Check the keywords against each other, and sort them."""

    def pick(kind: Any) -> Any:
        return kind(
            **{name: keywords[name] for name in kind._fields if name in keywords}
        )

    request = Request(
        columns={role: keywords.get(role) for role in _ROLES},
        ties=pick(TieOptions),
        times=pick(TimeOptions),
        window=pick(Window),
        presence=keywords.get("presence"),
        node_attributes=keywords.get("node_attributes"),
        node_id=keywords.get("node_id"),
    )
    ties = request.ties
    if ties.nodes is not None:  # They may be an iterator, and are read more than once.
        request = request._replace(ties=ties._replace(nodes=as_nodes(ties.nodes)))
    for name in ("directed", "signed"):
        check_option(name, getattr(ties, name), (True, False))
    for name in ("bipartite", "mirrored", "dayfirst"):
        check_option(name, keywords.get(name), (None, True, False))
    if not isinstance(request.node_id, str):
        check_option("node_id, unless it is a name,", request.node_id, (None, False))
    if not (isinstance(ties.id_sep, str) and ties.id_sep):
        check_option(
            'id_sep, unless it is a separator such as ";",', ties.id_sep, (None, False)
        )
    if ties.directed and (ties.bipartite or ties.mirrored):
        kind = "bipartite" if ties.bipartite else "mirrored"
        raise ValueError(f"{kind}=True is for undirected edges. Leave directed out.")
    lasting = [request.columns[role] for role in ("time_end", "duration", "action")]
    if sum(column is not None and column is not False for column in lasting) > 1:
        raise ValueError("Give only one of time_end, duration and action.")
    return request
