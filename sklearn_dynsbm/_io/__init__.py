"""From files and tables of who met whom and when, to a network.

Each stage is a folder, and imports only from those before it: ``source`` (bytes),
``formats`` (a raw table), ``schema`` (roles), ``values``, ``time`` and ``build``.
The public readers, beside this file, call them in turn.
"""

from .time._doubts import check_like_bins
from .time._width import parse_width

__all__ = ["check_like_bins", "parse_width"]
