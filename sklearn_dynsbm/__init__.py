"""Find groups in networks that change over time, and tell who moved, and when."""

from ._community._estimator import CommunitySBM
from ._compat import restore_moved_classes as _restore_moved_classes
from ._export._gexf import write_gexf
from ._export.report import write_report
from ._greedy.markov._markov import MarkovSBM
from ._greedy.markov._transition import TransitionSBM
from ._greedy.temporal._estimator import TemporalSBM
from ._io._edgelist import read_edgelist
from ._io._groups import read_group_by_individual
from ._io._matrices import read_matrices
from ._mcmc.autoregressive import AutoregressiveSBM
from ._mcmc.dirichlet._estimator import DirichletProcessSBM
from ._network import DynamicNetwork
from ._variational._ergm import TemporalERGMMixture

__all__ = [
    "AutoregressiveSBM",
    "CommunitySBM",
    "DirichletProcessSBM",
    "DynamicNetwork",
    "MarkovSBM",
    "TemporalERGMMixture",
    "TemporalSBM",
    "TransitionSBM",
    "read_edgelist",
    "read_group_by_individual",
    "read_matrices",
    "write_gexf",
    "write_report",
]

__version__ = "0.2.0"

_restore_moved_classes()
