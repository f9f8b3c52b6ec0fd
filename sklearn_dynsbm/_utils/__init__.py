"""Plumbing that knows no network: checks, limits, workers and Ctrl-C."""
