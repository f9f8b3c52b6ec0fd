"""Soft labels, their parameters, the dispersions, and the one objective."""
