"""One page about a fitted model: Python decides what it holds, and plotly draws it."""

from ._page import write_report

__all__ = ["write_report"]
