"""CommunitySBM's formulas, written slowly with dense arrays and loops.

Arrays are by frame first: counts (F, N, N), and labels and activity (F, N).
"""

from collections import Counter
from itertools import combinations, groupby, pairwise
from math import comb, lgamma, log

import numpy as np
from scipy import stats
from scipy.optimize import minimize_scalar


def dense(contacts, values):
    """Spread a value for each entry of the contacts over an (F, N, N) array."""
    n_nodes, n_frames = contacts.shape
    result = np.zeros((n_frames, n_nodes, n_nodes))
    rows = np.repeat(np.arange(n_nodes), np.diff(contacts.indptr))
    np.add.at(result, (contacts.frame, rows, contacts.partner), values)
    return result


def possible_pairs(contacts):
    if contacts.sign is None:
        return ~np.eye(contacts.shape[0], dtype=bool)
    return contacts.sign[:, None] != contacts.sign


def met_pairs(counts, contacts):
    """Yield each pair that met, its counts, and the profile while both nodes live."""
    alive = contacts.alive()
    for i, j in zip(*np.nonzero(np.triu(counts.sum(axis=0))), strict=True):
        yield i, j, counts[:, i, j], contacts.profile * (alive[i] & alive[j])


def episodes(contacts):
    """Return the (F, N, N) episodes of contacts that are not yet thinned."""
    counts, period = dense(contacts, contacts.count), contacts.period_of
    pairs = [
        (i, j, n, np.bincount(period, n), np.bincount(period, pace) / pace.sum())
        for i, j, n, pace in met_pairs(counts, contacts)
    ]

    def loss(log_steadiness):
        total = 0.0
        for *_, runs, shares in pairs:
            weight = np.exp(log_steadiness) * runs.sum()
            total += lgamma(weight + runs.sum()) - lgamma(weight)
            for n, share in zip(runs[runs > 0], shares[runs > 0], strict=True):
                total -= lgamma(weight * share + n) - lgamma(weight * share)
        return total

    # Episodes are rounded, so the steadiness is found to the same precision.
    best = minimize_scalar(loss, bounds=(-25, 5), options={"xatol": 1e-3})
    steadiness = np.exp(best.x)
    result = np.zeros_like(counts)
    for i, j, n, runs, shares in pairs:
        for p in np.flatnonzero(runs):
            frames = np.repeat(np.arange(len(n)), (n * (period == p)).astype(int))
            weight = steadiness * runs.sum() * shares[p]
            kept = round(sum(weight / (weight + m) for m in range(len(frames))))
            for episode in range(kept):
                result[frames[episode * len(frames) // kept], i, j] += 1
    return result + result.swapaxes(1, 2)


def shares_within(labels, activity, possible):
    """Return (F, N, N) means of contacts, if every node met its own group alone."""
    result = np.zeros((len(labels), *possible.shape))
    for means, groups, weights in zip(result, labels, activity, strict=True):
        for group in set(groups) - {-1}:
            own = weights.astype(float) * (groups == group)
            products = np.outer(own, own) * possible
            if products.sum() > 0:
                means += own.sum() * products / products.sum()
    return result


def fresh_means(partition, mixing=None):
    """Return the (F, N, N) means of fresh contacts: by chance, and by cluster."""
    labels, activity = partition.labels.T, partition.activity.T
    possible = possible_pairs(partition.contacts)
    mixing = (partition.mixing if mixing is None else mixing)[:, None, None]
    return (
        mixing * shares_within(np.minimum(labels, 0), activity, possible),
        (1 - mixing) * shares_within(labels, activity, possible),
    )


def list_stays(path):
    """Return the cluster, the start and the end of each stay of one node."""
    stays, start = [], 0
    for cluster, run in groupby(path):
        stop = start + len(list(run))
        if cluster >= 0:
            stays.append((cluster, start, stop))
        start = stop
    return stays


def _openings(contacts):
    times = np.append(0, np.exp(contacts.log_gap).cumsum())
    return [(a + b) / 2 / times[-1] for a, b in pairwise(times)] + [1.0]


def log_prior(labels, contacts, prior):
    """Seat the stays one by one, and integrate the rate of moves."""
    seats, gaps, opens = Counter(), np.exp(contacts.log_gap), _openings(contacts)
    value, n_moves, exposure = 0.0, 0, 0.0
    for stays in filter(None, map(list_stays, labels.T)):
        exposure += gaps[stays[0][1] + 1 : stays[-1][2]].sum()
        for k, (cluster, start, stop) in enumerate(stays):
            value += log(seats[cluster] or prior.concentration)
            value -= log(seats.total() + prior.concentration)
            seats[cluster] += 1
            if k > 0:
                value += log(gaps[start] * (prior.moves + n_moves))
                n_moves += 1
            if 0 < k < len(stays) - 1:
                value += prior.lasting * log(opens[stop] - opens[start])
    value += prior.moves * log(prior.exposure)
    return value - (prior.moves + n_moves) * log(prior.exposure + exposure)


def wave_gain(labels, contacts, rate, lasting, n_leaders):
    """Return what is saved where all but the leaders of a joint move go free."""
    opens, waves, seats = _openings(contacts), {}, Counter()
    for stays in map(list_stays, labels.T):
        seats.update(cluster for cluster, _, _ in stays)
        for (source, start, t), (target, _, stop) in pairwise(stays):
            lengths = opens[t] - opens[start], opens[stop] - opens[t]
            price = lasting * sum(log(min(2 * length, 1)) for length in lengths)
            waves.setdefault((t, source, target), []).append(price)
    total = 0.0
    for (t, source, target), prices in waves.items():
        if len(prices) > n_leaders:
            alone = log(rate * seats[target] / seats.total()) + contacts.log_gap[t] - 1
            choice = log(comb(np.sum(labels[t - 1] == source), len(prices)))
            total += max(sum(prices) - choice - (len(prices) - n_leaders) * alone, 0)
    return total


def neighbour_gain(labels, fresh, chance):
    """Return what a Gamma factor on each two clusters' chance meetings gains."""
    blocks = []
    for r, s in combinations(set(labels.ravel()) - {-1}, 2):
        between = (labels == r)[:, :, None] & (labels == s)[:, None]
        if chance[between].sum() > 0:
            blocks.append((fresh[between].sum(), chance[between].sum()))

    def loss(log_shape):
        a = np.exp(log_shape)
        return -sum(
            a * log(a) - lgamma(a) + lgamma(a + n) - (a + n) * log(a + mean) + mean
            for n, mean in blocks
        )

    return max(-minimize_scalar(loss, bounds=(-3, 10)).fun, 0.0)


def urns(partition, shape):
    """Return the episodes' log-probability, and how many are fresh, as (F, N, N).

    ``shape`` is the weight of all pairs' urns together.
    """
    contacts = partition.contacts
    counts, means = dense(contacts, contacts.count), sum(fresh_means(partition))
    # A node alone in its cluster meets nobody there, and is still expected to.
    scale, total = 2 * shape / partition.activity.sum(dtype=float), counts.sum() / 2
    again = total / (total + shape)
    value, fresh = total * log(again) + shape * log(1 - again), np.zeros_like(counts)
    for i, j, n, pace in met_pairs(counts, contacts):
        frames = np.repeat(np.arange(len(n)), n.astype(int))
        weights = scale * means[frames, i, j] * pace.sum() / pace[frames]
        value += log(weights[0]) - sum(lgamma(each + 1) for each in n)
        value += np.log(pace[frames] / pace.sum()).sum()
        fresh[frames[0], i, j] = 1
        if len(frames) > 1:
            r, drawn = np.exp(np.log(weights[1:]).mean()), np.arange(1, len(frames))
            value += np.log(r + drawn).sum()
            np.add.at(fresh[:, i, j], frames[1:], np.mean(r / (r + drawn)))
    return value, fresh + fresh.swapaxes(1, 2)


def mixing_penalty(mixing, overall, weight):
    laws = np.array([mixing, 1 - mixing])
    return weight * stats.entropy([[overall], [1 - overall]], laws).sum()


def objective(partition):
    """Return what the moves climb, with the fresh contacts and the rates held fixed."""
    contacts = partition.contacts
    fresh = dense(contacts, partition.weight)
    chance, within = (means[fresh > 0] for means in fresh_means(partition))
    prior = log_prior(partition.labels.T, contacts, partition.prior)
    return fresh[fresh > 0] @ np.log1p(within / chance) / 2 + prior
