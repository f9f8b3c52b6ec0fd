"""The sentences with which a report begins."""

from collections.abc import Sequence

import numpy as np

from ..._estimator._tables import ResultTables
from ._findings import Findings

# A move is called clear from this probability, and a group doubtful under this
# stability, as in the manual.
_CLEAR, _STABLE = 0.9, 0.8
_MOST_NAMED = 5


def count(number: int, noun: str) -> str:
    """Return a number of things in words."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some(names: Sequence[str]) -> str:
    """Return the first few names, and how many more there are."""
    *first, last = names[:_MOST_NAMED]
    if len(names) > _MOST_NAMED:
        first, last = [*first, last], f"{len(names) - _MOST_NAMED:,} more"
    return f"{', '.join(first)} and {last}" if first else last


def opening(found: Findings) -> list[str]:
    """Return paragraphs on the data, the groups, the moves and the doubt."""
    return [_data(found), _groups(found), _moves(found), _doubt(found)]


def cautions(found: Findings) -> list[str]:
    """Return the warnings of the fit."""
    given = found.model._warnings
    if given is None:
        return ["This model was saved without its warnings. Fit it again to see them."]
    return list(dict.fromkeys(given))


def _data(found: Findings) -> str:
    net = found.net
    span = found.name_period(np.arange(len(net)))
    text = (
        f"The network has {count(len(found.ids), 'node')} and "
        f"{count(net.n_edges, 'directed tie' if net.directed else 'tie')} in "
        f"{count(len(net), 'snapshot')}, {'from' if len(net) > 1 else 'at'} {span}."
    )
    if n_empty := int(np.sum(~found.busy)):
        text += f" The figures leave out {count(n_empty, 'snapshot')} without ties."
    return text


def _groups(found: Findings) -> str:
    model, sizes = found.model, found.groups["size"]
    text = f"{type(model).__name__} found {count(len(sizes), 'group')}"
    if len(sizes) < 2:
        return f"{text}, so the nodes are not divided."
    limits = " to ".join(dict.fromkeys(f"{x:,.0f}" for x in (sizes.min(), sizes.max())))
    text += f", of about {limits} members at a time."
    if found.n_levels > 1:
        text += (
            f" The data support groups at {found.n_levels} scales, which the table of "
            f"levels lists. This page shows level {found.level}."
        )
    return text


def _moves(found: Findings) -> str:
    moves, kind = found.moves, type(found.model)
    if moves.empty:
        hooks = "_draw_paths", "_path_sampler"
        if all(getattr(kind, name) is getattr(ResultTables, name) for name in hooks):
            return "In this model each node keeps its group, so it cannot show moves."
        return "No node changed group."
    clear = moves[moves["proba"] >= _CLEAR].sort_values("proba", ascending=False)
    text = (
        f"It found {count(len(moves), 'move')} from one group to another, by "
        f"{count(moves['node'].nunique(), 'node')}."
    )
    if clear.empty:
        return f"{text} No move has a probability of {_CLEAR:.0%} or more."
    movers = [str(node) for node in clear["node"].drop_duplicates()]
    return (
        f"{text} With a probability of {_CLEAR:.0%} or more there "
        f"{'is' if len(clear) == 1 else 'are'} {count(len(clear), 'move')}, by "
        f"{some(movers)}."
    )


def _doubt(found: Findings) -> str:
    sure = np.mean(found.proba[found.labels >= 0] >= _CLEAR) if found.names else 0
    text = (
        f"Over all nodes and times, {np.floor(100 * sure):.0f}% of the memberships "
        f"have a probability of {_CLEAR:.0%} or more."
    )
    if "stability" in found.groups and len(found.groups) > 1:
        doubtful = found.groups.index[found.groups["stability"] < _STABLE].tolist()
        text += (
            " When the contacts are resampled, the members change much in "
            f"group{'s' * (len(doubtful) > 1)} {some(doubtful)}."
            if doubtful
            else " Every group keeps its members when the contacts are resampled."
        )
    return f"{text} All probabilities assume that the model suits the data."
