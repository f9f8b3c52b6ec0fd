"""The models that can take a network, with settings that give each a fair chance."""

from typing import Any

import numpy as np

from .._community._estimator import CommunitySBM
from .._estimator._criteria import count_dyads
from .._estimator._inputs import as_network
from .._greedy.markov._markov import MarkovSBM
from .._greedy.markov._transition import TransitionSBM
from .._greedy.temporal._estimator import TemporalSBM
from .._mcmc.autoregressive._estimator import AutoregressiveSBM
from .._mcmc.dirichlet._estimator import DirichletProcessSBM
from .._network import DynamicNetwork, stack_of
from .._network._axes import check_increasing
from .._utils._recording import recorded_warnings
from .._utils._validation import RandomStateLike, as_generator, is_integer
from .._variational._ergm import TemporalERGMMixture

# With fewer snapshots, the first default split may have no step to learn a lag from.
_FEWEST_FOR_LAG = 5
# Above this share of dyads with an edge, the values say more than the edges do.
_DENSE = 0.5
# Signed values with no more levels than this are read as ratings.
_MOST_CATEGORIES = 5
# Counts whose variance is over this many times their mean would pass for clusters.
_MOST_DISPERSION = 2.0


def suggest_models(X: Any, *, random_state: RandomStateLike = None) -> dict[str, Any]:
    """Return the estimators that can take a network, each set to suit it.

    The defaults follow each model's paper, which can be unfair to it on other data.
    These settings differ from them:

    - MarkovSBM and TemporalSBM model only whether there is an edge, because bursts of
      contacts break a Poisson law. They model the values too if some are negative, or
      if most pairs have an edge and the values differ.
    - TemporalERGMMixture has separate terms for forming and keeping a tie or, with
      fewer than five snapshots, the density term.
    - The samplers run two short chains, which is enough to compare forecasts. Fit the
      one that you choose again with its defaults.

    Parameters
    ----------
    X : DynamicNetwork or snapshots
        Nothing is fitted to it.
    random_state : int, RandomState or Generator, optional
        The seed of every model.

    Returns
    -------
    dict of name to estimator
        By class name, ready for :func:`compare_models`.

    Examples
    --------
    >>> from sklearn_dynsbm.datasets import make_markov_sbm
    >>> from sklearn_dynsbm.model_selection import suggest_models
    >>> net, _ = make_markov_sbm(directed=True, random_state=0)
    >>> models = suggest_models(net)
    >>> models["TemporalSBM"]
    TemporalSBM(emission='bernoulli')
    >>> "AutoregressiveSBM" in models
    False
    """
    net = as_network(X)
    check_increasing(net.times)
    if random_state is not None:
        rng = as_generator(random_state)
        random_state = (
            random_state if is_integer(random_state) else int(rng.integers(2**31))
        )
    emission = _emission(net)
    terms = "formation_persistence" if len(net) >= _FEWEST_FOR_LAG else "density"
    models = [
        CommunitySBM(),
        TransitionSBM(),
        MarkovSBM(emission=emission),
        TemporalSBM(emission=emission),
        TemporalERGMMixture(terms=terms),
        AutoregressiveSBM(n_chains=2, n_draws=250),
        DirichletProcessSBM(n_chains=2, n_draws=300, n_warmup=300, thin=1),
    ]
    return {
        type(model).__name__: model.set_params(random_state=random_state)
        for model in models
        if _takes(model, net)
    }


def _emission(net: DynamicNetwork) -> str:
    values = stack_of(net).data
    if values.min(initial=0) < 0:
        few = len(np.unique(values)) <= _MOST_CATEGORIES
        return "categorical" if few else "gaussian"
    if net.n_edges <= _DENSE * count_dyads(net).sum() or not np.ptp(values):
        return "bernoulli"
    whole = (values == np.floor(values)).all()
    regular = values.var() <= _MOST_DISPERSION * values.mean()
    return "poisson" if whole and regular else "gaussian"


def _takes(model: Any, net: DynamicNetwork) -> bool:
    # Any warning will come again when the model is fitted.
    with recorded_warnings():
        try:
            model._check_network(net)
        except ValueError:
            return False
    return True
