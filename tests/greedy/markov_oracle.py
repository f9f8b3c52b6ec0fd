"""The criteria of TransitionSBM and MarkovSBM, one dyad at a time."""

from collections import Counter, defaultdict
from itertools import combinations, pairwise, permutations
from math import lgamma, log

import numpy as np

from sklearn_dynsbm import MarkovSBM
from sklearn_dynsbm.datasets import make_markov_sbm, make_transition_sbm

from .emission_oracle import naive_marginal


def dyads_by_block(X, labels, directed, lagged, sides=None, activity=None):
    """Map (regime, g, h) to a list of (snapshot, outcome, exposure)."""
    blocks = defaultdict(list)
    for t, row in enumerate(labels):
        pairs = permutations if directed else combinations
        for i, j in pairs(np.flatnonzero(row >= 0), 2):
            if sides is not None and sides[i] == sides[j]:
                continue
            block = (row[i], row[j]) if directed else sorted((row[i], row[j]))
            regime, outcome = "initial", X[t, i, j]
            if lagged and t and min(labels[t - 1, i], labels[t - 1, j]) >= 0:
                regime = "deletion" if X[t - 1, i, j] else "creation"
                outcome = int(X[t, i, j] != X[t - 1, i, j])
            exposure = 1 if activity is None else activity[0][i] * activity[1][j]
            blocks[regime, *block].append((t, outcome, exposure))
    return blocks


def at(prior, g, h):
    """Return the hyperparameter of a block, from a number, a pair or a matrix."""
    return [lambda: prior, lambda: prior[int(g != h)], lambda: prior[g][h]][
        np.ndim(prior)
    ]()


def beta_bernoulli(outcomes, a, b):
    total = 0
    for x in outcomes:
        total += log((a if x else b) / (a + b))
        a, b = a + x, b + 1 - x
    return total


def chain_log_proba(labels, delta, sides=None):
    if sides is not None:
        return sum(chain_log_proba(labels[:, sides == s], delta) for s in (0, 1))
    sizes = Counter(labels.ravel())
    total = sum(log(sizes[state] / labels.size) for state in labels[0])
    room = {g: sum(at(delta, g, h) for h in sizes) for g in sizes}
    # Each step is predicted from the steps before it, as from a Polya urn.
    steps, leavers = Counter(), Counter()
    for before, after in pairwise(labels):
        for g, h in zip(before, after, strict=True):
            total += log((at(delta, g, h) + steps[g, h]) / (room[g] + leavers[g]))
            steps[g, h] += 1
            leavers[g] += 1
    return total


def icl(X, labels, priors, delta, directed, sides=None, activity=None):
    """``priors`` maps each regime to its Beta prior, or names a distribution."""
    total = chain_log_proba(labels, delta, sides)
    named = isinstance(priors, str)
    lagged = not named and len(priors) > 1
    blocks = dyads_by_block(X, labels, directed, lagged, sides, activity)
    for (regime, g, h), dyads in blocks.items():
        if named:
            total += naive_marginal(priors, *np.array(dyads).T[1:])
            continue
        a, b = (at(value, g, h) for value in priors[regime])
        total += beta_bernoulli([x for _, x, _ in dyads], a, b)
    return total


def cl_bic(X, labels, directed, lagged, n_dyads, poisson=False, sides=None):
    log_likelihood = complexity = 0
    for dyads in dyads_by_block(X, labels, directed, lagged, sides).values():
        t, x, _ = np.array(dyads).T
        mean = x.mean()
        variance = mean if poisson else mean * (1 - mean)
        if variance:
            log_likelihood += sum(
                v * log(mean) - mean - lgamma(v + 1)
                if poisson
                else log(mean if v else 1 - mean)
                for v in x
            )
        if variance == 0 or len(set(t)) == 1:
            complexity += 1
        else:
            scores = [((x[t == s] - mean) / variance).sum() for s in set(t)]
            complexity += np.square(scores).sum() / (len(x) / variance)
    return -2 * log_likelihood + complexity * log(n_dyads)


def overlapping(cls, seed, n_snapshots=12):
    """Draw three groups of 60 nodes that the model can only just tell apart."""
    if cls is MarkovSBM:
        return make_markov_sbm(
            60, n_snapshots, 3, block_means=(0.25, 0.1), random_state=seed
        )
    density = np.array([0.35, 0.1])
    return make_transition_sbm(
        60,
        n_snapshots,
        3,
        initial_proba=density,
        creation_proba=density / 2,
        deletion_proba=(1 - density) / 2,
        random_state=seed,
    )
