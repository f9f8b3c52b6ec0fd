"""Find groups in networks that change over time, and tell who moved, and when."""

from ._mcmc.autoregressive import AutoregressiveSBM
from ._network import DynamicNetwork
from ._variational._ergm import TemporalERGMMixture

__all__ = ["AutoregressiveSBM", "DynamicNetwork", "TemporalERGMMixture"]

__version__ = "0.1.0"
