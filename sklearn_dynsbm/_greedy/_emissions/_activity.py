"""Degree correction: how busy each node is, estimated before the search for clusters.

The dyad from i to j has the exposure ``sends[i] * receives[j]``, in place of one.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from ..._network import DynamicNetwork, stack_of

_N_ROUNDS = 20


class Activity(NamedTuple):
    """Each node's rate of contacts, relative to that of a typical node."""

    sends: np.ndarray
    # The same as `sends` in an undirected network.
    receives: np.ndarray
    # The term of the log-likelihood that only the activities change.
    log_likelihood: float = 0.0
    # That term with each activity integrated out on its own: what the ICL adds.
    log_evidence: float = 0.0
    n_parameters: int = 0


def estimate_activity(net: DynamicNetwork, active: np.ndarray) -> Activity:
    """Return the posterior means under Exponential(1) priors, in a model of one block.

    Each snapshot has its own rate, and a node is only exposed to those in which it is
    ``active``, so that one who came on a quiet day is not taken to be quiet.
    """
    stack, n_nodes = stack_of(net), net.shape[1]
    rows = stack.matrix().sum(axis=1).reshape(active.shape)
    degrees = [rows.sum(axis=0)]
    if net.directed:
        degrees.append(np.bincount(stack.indices, stack.data, n_nodes))
    totals, present = rows.sum(axis=1), active.astype(float)
    # Each group of nodes, and those that they may meet.
    everyone = np.ones(n_nodes, dtype=bool)
    groups = [(everyone, everyone)]
    if net.sides is not None:
        groups = [(net.sides == side, net.sides != side) for side in (0, 1)]
        totals = totals / 2
    activity, expected = np.ones((2, len(degrees), n_nodes))
    for _, way, (group, met) in product(range(_N_ROUNDS), range(len(degrees)), groups):
        own, other = activity[way] * group, activity[::-1][way] * met
        partners = present @ other
        exposure = (present @ own) * partners - present @ (own * other)
        rates = totals / np.where(totals > 0, exposure, 1)
        # A node makes no dyad with itself.
        chances = (rates * partners) @ present - other * (rates @ present)
        expected[way, group] = np.maximum(chances[group], 0)
        activity[way, group] = (degrees[way][group] + 1) / (expected[way, group] + 1)
    degree = np.array(degrees)
    evidence = gammaln(degree + 1) - (degree + 1) * np.log1p(expected)
    return Activity(
        activity[0],
        activity[-1],
        float(np.sum(degree * np.log(activity))),
        float(np.sum(evidence + activity * expected)),
        len(degrees) * int(active.any(axis=0).sum()),
    )
