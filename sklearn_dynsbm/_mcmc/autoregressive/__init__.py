"""The autoregressive stochastic block model of Ludkin, Eckley and Neal (2018)."""

from ._estimator import AutoregressiveSBM

__all__ = ["AutoregressiveSBM"]
