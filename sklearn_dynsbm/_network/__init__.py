"""The network that every model reads, and how it is stored."""

from ._dynamic import DynamicNetwork
from ._interface import check_no_edges, from_stacked, reindex, replace, stack_of

__all__ = [
    "DynamicNetwork",
    "check_no_edges",
    "from_stacked",
    "reindex",
    "replace",
    "stack_of",
]
