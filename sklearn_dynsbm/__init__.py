"""Find groups in networks that change over time, and tell who moved, and when."""

from ._network import DynamicNetwork

__all__ = ["DynamicNetwork"]

__version__ = "0.1.0"
