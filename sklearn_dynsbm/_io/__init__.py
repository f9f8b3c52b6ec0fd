"""From files and tables of who met whom and when, to the entries of a network."""

from ._width import parse_width

__all__ = ["parse_width"]
