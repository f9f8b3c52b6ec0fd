"""A simulator for each model, and loaders of real networks."""

from ._autoregressive import make_autoregressive_sbm
from ._community import make_community_sbm
from ._dirichlet import make_dirichlet_process_sbm
from ._ergm import make_ergm_mixture, make_tie_durations
from ._fetch import (
    fetch_collegemsg,
    fetch_hypertext2009,
    fetch_primary_school,
    fetch_workplace,
)
from ._football import fetch_college_football
from ._markov import make_markov_sbm, make_transition_sbm
from ._temporal import make_temporal_sbm

__all__ = [
    "fetch_college_football",
    "fetch_collegemsg",
    "fetch_hypertext2009",
    "fetch_primary_school",
    "fetch_workplace",
    "make_autoregressive_sbm",
    "make_community_sbm",
    "make_dirichlet_process_sbm",
    "make_ergm_mixture",
    "make_markov_sbm",
    "make_temporal_sbm",
    "make_tie_durations",
    "make_transition_sbm",
]
