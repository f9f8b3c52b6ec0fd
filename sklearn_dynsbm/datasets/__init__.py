"""A simulator for each model, and loaders of real networks."""

__all__ = []
