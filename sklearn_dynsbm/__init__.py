"""Find groups in networks that change over time."""

__version__ = "0.1.0"
