"""CommunitySBM's formulas, written slowly with dense arrays and loops.

Arrays are by frame first: weights are (F, N, N), masses and sure labels (F, N), and
soft labels (F, N, K). A sure label is -1 outside a node's life.
"""

from collections import Counter
from itertools import combinations, product
from math import exp, lgamma, log

import numpy as np
from scipy import stats
from scipy.special import xlogy

from sklearn_dynsbm._community.model._meetings import MIXING_WEIGHT
from sklearn_dynsbm._community.model._objective import _NEIGHBOURS
from sklearn_dynsbm._community.model._prior import _MOST_LEAVING
from sklearn_dynsbm._community.model._shapes import MOST_SHAPE


def table(contacts, values, fill=0):
    """Spread the cells' values over an (F, N, ...) array."""
    shape = len(contacts.gap), len(contacts.life), *values.shape[1:]
    result = np.full(shape, fill, dtype=values.dtype)
    result[contacts.frame, contacts.node] = values
    return result


def dense(contacts, values):
    """Spread the entries' values over an (F, N, N) array."""
    result = np.zeros((len(contacts.gap), len(contacts.life), len(contacts.life)))
    rows = np.repeat(np.arange(len(contacts.node)), np.diff(contacts.indptr))
    assert (contacts.frame[rows] == contacts.frame[contacts.other]).all()
    index = contacts.frame[rows], contacts.node[rows], contacts.node[contacts.other]
    np.add.at(result, index, values)
    return result


def probabilities(contacts, labels, n_clusters):
    """Return rows of slots as (F, N, K) probabilities."""
    hot = labels["cluster"][..., None] == np.arange(n_clusters)
    return table(contacts, np.sum(hot * labels["proba"][..., None].astype(float), 1))


def one_hot(labels, n_clusters=0):
    return 1.0 * (labels[..., None] == np.arange(n_clusters or labels.max() + 1))


def possible_pairs(contacts):
    if contacts.sign is None:
        return ~np.eye(len(contacts.life), dtype=bool)
    return contacts.sign[:, None] != contacts.sign


class Dense:
    """Weighted contacts, and the likelihood of labels for them."""

    def __init__(self, data):
        self.contacts = contacts = data.contacts
        self.weight = dense(contacts, data.graph.weight)
        self.mass = table(contacts, data.graph.mass)
        self.seats = table(contacts, contacts.seats)
        self.possible = possible_pairs(contacts)
        self.products = self.mass[:, :, None] * self.mass[:, None] * self.possible
        sign = contacts.sign
        self.spread = self.mass * (self.mass if sign is None else sign)
        self.entry_size = data.entry_size
        sized = data.weighting.power and len(set(contacts.value)) > 1
        self.binary = contacts.sign is None and not sized

    def sums(self, proba):
        """Return the (F, K, 3) expected mass, spread and inner weight."""
        mass = proba * self.mass[..., None]
        sign = self.contacts.sign
        parts = mass.sum(1), np.sum(mass * (mass if sign is None else sign[:, None]), 1)
        return np.stack([*parts, np.sum(self.weight @ proba * proba, 1) / 2], axis=2)

    def within(self, labels):
        """Return the pairs' mean weights, if every node met its own cluster alone."""
        means = np.zeros_like(self.weight)
        for t, row in enumerate(labels):
            degree = self.mass[t] * self.weight[t].sum() / self.mass[t].sum()
            for k in set(row) - {-1}:
                own = self.products[t] * np.outer(row == k, row == k)
                if own.any():
                    means[t] += degree[row == k].sum() * own / own.sum()
        return means

    def chance(self):
        return self.within(np.zeros(self.mass.shape, dtype=int))

    def means(self, labels, mixing):
        mixing = mixing[:, None, None]
        return mixing * self.chance() + (1 - mixing) * self.within(labels)

    def log_ratio(self, labels, mixing):
        """Return the Poisson log-likelihood over one cluster's.

        Both expect the same total: a node with nobody to meet is still expected to.
        """
        met = self.weight > 0
        ratio = self.means(labels, mixing)[met] / self.chance()[met]
        return self.weight[met] @ np.log(ratio) / 2

    def soft_gain(self, proba, odds):
        """Return by frame the inner weight times the log-lift, of expected sums."""
        mass, spread, inner = np.moveaxis(self.sums(proba), 2, 0)
        pairs = mass**2 - spread
        if self.contacts.sign is not None:
            pairs = 2 * ((mass + spread) / 2) * ((mass - spread) / 2)
        pairs[pairs <= 1e-4 * mass**2] = np.inf
        return np.sum(inner * np.log1p(odds[:, None] * mass / pairs), axis=1)

    def neighbours(self, labels, mixing):
        """Yield each two clusters that could meet, their weight, and its mean."""
        chance = mixing[:, None, None] * self.chance()
        for k, h in combinations(range(labels.max() + 1), 2):
            between = (labels == k)[:, :, None] & (labels == h)[:, None]
            if chance[between].any():
                yield k, h, self.weight[between].sum(), chance[between].sum()

    def neighbour_gain(self, labels, mixing, shape, which):
        """Return negative binomial log-likelihoods over Poisson ones."""
        total = 0.0
        for *_, found, expected in self.neighbours(labels, mixing):
            n, mean = found / which, expected / which
            total += shape * log(shape) - lgamma(shape) + lgamma(shape + n)
            total += mean - (shape + n) * log(shape + mean)
        return total

    def meeting_gain(self, t, members, proba, meetings):
        """Return by cluster the log-likelihood of a set's edges to all other nodes.

        That is with the neighbours' rates, over the one without them.
        """
        others, near = proba[t] * ~members[:, None], meetings.near[:-1, :-1]
        found = self.weight[t, members].sum(axis=0) @ others
        expected = meetings.base[t] * self.products[t, members].sum(axis=0) @ others
        return np.log(near) @ found - (near - 1) @ expected

    def binomial(self, gain, labels):
        """Swap Poisson's law for Bernoulli's, in each cluster and between them all."""

        def swapped(t, pairs):
            """Return the change, the weight and the room for it, of a mask of pairs."""
            edge = self.weight[t].sum() / np.count_nonzero(self.weight[t])
            n, weight = pairs.sum() / 2, self.weight[t][pairs].sum() / 2
            p = min(weight / edge / n, 1) if n else 0
            poisson = n * (xlogy(p, p) - p)
            bernoulli = -n * stats.bernoulli.entropy(p)
            return np.array([edge * (bernoulli - poisson), weight, n * edge])

        between = np.zeros(3)
        for t, row in enumerate(labels):
            pairs = np.outer(row >= 0, row >= 0) & self.possible
            between += swapped(t, pairs & (row[:, None] != row))
            gain -= swapped(t, pairs)[0]
            for k in set(row):
                gain += swapped(t, pairs & np.outer(row == k, row == k))[0]
        density = between[1] / (between[2] + self.entry_size)
        return (gain + between[0]) * (1 - density)

    def terms(self, labels, meetings, prior, which, when):
        """Return the three terms of sure labels' objective, and its value."""
        mixing, contacts = meetings.mixing, self.contacts
        own = self.log_ratio(labels, mixing) - when * shrinkage(
            mixing, meetings.overall
        )
        own = (self.binomial(own, labels) if self.binary else own) / which
        near = max(self.neighbour_gain(labels, mixing, meetings.shape, which), 0)
        near *= meetings.shape < MOST_SHAPE
        seating = labels.max() * log(novelty(labels))
        for t, i in zip(*np.nonzero(labels >= 0), strict=True):
            share = np.sum(labels[t] == labels[t, i]) / np.sum(labels[t] >= 0)
            seating += self.seats[t, i] * log(share)
        paths = log_prior(labels, contacts.gap, prior)
        cost = (when * paths + (which - when) * seating) / which
        cost -= (labels.max() > 0) * log(1 + self.weight.sum() / 2 / which) / 2
        credit = max(own, 0) / (max(own, 0) + near) if near else 0
        credit *= _NEIGHBOURS if contacts.sign is None else 1
        return (own, near, cost), own + credit * near + cost


def shrinkage(mixing, overall):
    laws = np.array([mixing, 1 - mixing])
    return MIXING_WEIGHT * stats.entropy([[overall], [1 - overall]], laws).sum()


def novelty(labels):
    return max(len(set(labels[labels >= 0])) - 1, 1) / (labels >= 0).any(axis=0).sum()


def log_prior(labels, gaps, prior):
    """Let the nodes of each frame stay or leave, and then draw, one after another."""
    value, new = 0.0, novelty(labels)
    befores = [np.full(labels.shape[1], -1), *labels[:-1]]
    for before, now, gap in zip(befores, labels, gaps, strict=True):
        mean = min(1 - exp(-prior.rate * gap), _MOST_LEAVING)
        urn = {True: prior.shape, False: prior.shape * (1 - mean) / mean}
        seats = Counter()
        for k in before[before >= 0]:
            seats[k] += prior.weight / np.sum(before >= 0)
        options = len(seats) + 1
        for old, k in zip(before[now >= 0], now[now >= 0], strict=True):
            if old >= 0:
                value += log(urn[old != k] / sum(urn.values()))
                urn[old != k] += 1
            if old != k:
                value += log((seats[k] + new) / (seats.total() + new * options))
                seats[k] += 1
    return value - prior.wave_price * sum(
        x < MOST_SHAPE for x in (prior.shape, prior.weight)
    )


def emissions(model, node, proba, meetings, when, share):
    """Return the (F, K) gains of a node for being surely in each cluster."""
    n_frames, n_nodes, n_clusters = proba.shape
    proba, gains = proba.copy(), np.zeros((n_frames, n_clusters))
    for k in range(n_clusters):
        proba[:, node] = np.arange(n_clusters) == k
        gains[:, k] = model.soft_gain(proba, meetings.odds)
    for t in range(n_frames):
        alone = np.arange(n_nodes) == node
        gains[t] += share * model.meeting_gain(t, alone, proba, meetings)
    return gains / when


def enumerate_paths(gains, leave, draw):
    """Return every path, in which frames it drew a cluster, and its probability."""
    n_frames, n_clusters = gains.shape
    gains, found = gains - gains.max(axis=1, keepdims=True), []
    for path in product(range(n_clusters), repeat=n_frames):
        for drew in product([True], *[[False, True]] * (n_frames - 1)):
            chance = draw[0, path[0]] * exp(gains[0, path[0]])
            for t, k in enumerate(path[1:], 1):
                stay = (1 - leave[t]) * (k == path[t - 1])
                chance *= exp(gains[t, k]) * (
                    leave[t] * draw[t, k] if drew[t] else stay
                )
            found.append((path, drew, chance))
    paths, drew, chances = map(np.array, zip(*found, strict=True))
    return paths, drew, chances / chances.sum()
