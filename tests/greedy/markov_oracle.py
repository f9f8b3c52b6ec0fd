"""The criteria of TransitionSBM and MarkovSBM, one dyad at a time."""

from collections import Counter, defaultdict
from itertools import combinations, pairwise, permutations
from math import lgamma, log

import numpy as np


def dyads_by_block(X, labels, directed, lagged):
    """Map (regime, g, h) to a list of (snapshot, outcome)."""
    blocks = defaultdict(list)
    for t, row in enumerate(labels):
        pairs = permutations if directed else combinations
        for i, j in pairs(np.flatnonzero(row >= 0), 2):
            block = (row[i], row[j]) if directed else sorted((row[i], row[j]))
            regime, outcome = "initial", X[t, i, j]
            if lagged and t and min(labels[t - 1, i], labels[t - 1, j]) >= 0:
                regime = "deletion" if X[t - 1, i, j] else "creation"
                outcome = int(X[t, i, j] != X[t - 1, i, j])
            blocks[regime, *block].append((t, outcome))
    return blocks


def chain_log_proba(labels, delta):
    sizes = Counter(labels.ravel())
    total = sum(log(sizes[state] / labels.size) for state in labels[0])
    # Each step is predicted from the steps before it, as from a Polya urn.
    steps, leavers = Counter(), Counter()
    for before, after in pairwise(labels):
        for g, h in zip(before, after, strict=True):
            total += log((delta + steps[g, h]) / (delta * len(sizes) + leavers[g]))
            steps[g, h] += 1
            leavers[g] += 1
    return total


def icl(X, labels, priors, delta, directed, poisson=False):
    """``priors`` maps each regime to its (a, b); one regime means no lag."""
    total = chain_log_proba(labels, delta)
    for key, dyads in dyads_by_block(X, labels, directed, len(priors) > 1).items():
        a, b = priors[key[0]]
        for _, x in dyads:
            if poisson:
                total += lgamma(a + x) - lgamma(a) - lgamma(x + 1)
                total += a * log(b) - (a + x) * log(b + 1)
                a, b = a + x, b + 1
            else:
                total += log((a if x else b) / (a + b))
                a, b = a + x, b + 1 - x
    return total


def cl_bic(X, labels, directed, lagged, n_dyads, poisson=False):
    log_likelihood = complexity = 0
    for dyads in dyads_by_block(X, labels, directed, lagged).values():
        t, x = np.array(dyads).T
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
