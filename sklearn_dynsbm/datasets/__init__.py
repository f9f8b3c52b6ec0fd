"""A simulator for each model, and loaders of real networks."""

from ._ergm import make_ergm_mixture, make_tie_durations

__all__ = ["make_ergm_mixture", "make_tie_durations"]
