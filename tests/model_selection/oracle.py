"""The gains and the statistics, dyad by dyad, from dense arrays."""

from collections import Counter
from itertools import groupby

import networkx as nx
import numpy as np
from scipy.special import expit, softmax

from sklearn_dynsbm import DynamicNetwork

KINDS = "undirected", "directed", "bipartite", "absent"


def planted(kind, n_snapshots=9, n_nodes=21, seed=0):
    """Return a network with three groups and unequal activity, and the groups."""
    rng, groups = np.random.default_rng(seed), np.arange(n_nodes) % 3
    proba = np.where(groups[:, None] == groups, 0.45, 0.06) * rng.uniform(
        0.5, 1.5, n_nodes
    )
    X = (rng.random((n_snapshots, n_nodes, n_nodes)) < proba) & ~np.eye(
        n_nodes, dtype=bool
    )
    X = X * rng.integers(1, 4, X.shape)
    if kind == "bipartite":
        cut = 3 * n_nodes // 7
        return DynamicNetwork.from_snapshots(X[:, :cut, cut:], bipartite=True), groups
    if kind != "directed":
        X = np.triu(X) + np.triu(X).swapaxes(1, 2)
    active = rng.random(X.shape[:2]) < 0.8 if kind == "absent" else None
    if active is not None:
        X = X * (active[:, :, None] & active[:, None])
    return DynamicNetwork.from_snapshots(X, active=active), groups


def dyads(net, t):
    present = np.ones(net.shape[1], bool) if net.active is None else net.active[t]
    return [
        (i, j)
        for i in np.flatnonzero(present)
        for j in np.flatnonzero(present)
        if (i != j if net.directed else i < j)
        and (net.sides is None or net.sides[i] != net.sides[j])
    ]


def _rows(net, t, groups):
    """Return the dyads of nodes with clusters: own features, names and outcomes."""
    X, rows = net.toarray() > 0, []
    for i, j in dyads(net, t):
        if min(groups[i], groups[j]) >= 0:
            past = X[:t, i, j]
            faded = past @ 0.8 ** np.arange(t)[::-1]
            met = past.any()
            own = (
                [past[-1], np.log(past.mean()), np.log(faded + 1e-3)]
                if met
                else [0] * 3
            )
            ends = [
                (groups[k], 0 if net.sides is None else net.sides[k]) for k in (i, j)
            ]
            ends = list(enumerate(ends)) if net.directed else sorted(ends)
            names = {
                "ends": [(past[-1], end) for end in ends],
                "same": [past[-1]] * int(groups[i] == groups[j]),
                "block": [(past[-1], *ends)],
            }
            rows.append((met, np.array(own, float), names, X[t, i, j]))
    return rows


def _ridge(own, extra, y):
    """Return slopes, effects and intercept, by Newton's method."""
    design = np.column_stack([own, extra, np.ones(len(y))])
    centre = np.r_[own.mean(axis=0), np.zeros(extra.shape[1]), 1]
    design, y = np.vstack([design, centre]), np.append(y, 0.5)
    penalty, w = np.diag(np.arange(len(centre))[::-1] > 0), np.zeros(len(centre))
    for _ in range(30):
        p = expit(design @ w)
        hessian = design.T * p * (1 - p) @ design + penalty
        w += np.linalg.solve(hessian, design.T @ (y - p) - penalty @ w)
    return w[:3], w[3:-1], w[-1]


def _learn(train):
    """Return a function from rows to the three forecasts."""

    def marks(rows, part):
        names = list({name: 0 for row in train for name in row[2][part]})
        counts = [[row[2][part].count(name) for name in names] for row in rows]
        return np.reshape(counts, (len(rows), len(names)))

    own, y = np.array([row[1] for row in train]), np.array([row[3] for row in train])
    ends, same, block = (marks(train, part) for part in ("ends", "same", "block"))
    base = _ridge(own, own[:, :0], y)
    p = expit(own @ base[0] + base[2])
    residual, variance = (y - p) @ block, p * (1 - p) @ block
    spread = np.sqrt(
        max(residual @ residual - variance.sum(), 0) / (variance @ variance)
    )
    kept = _ridge(own, np.hstack([ends, same, spread * block]), y)[1][ends.shape[1] :]

    def extras(rows):
        partners = (
            np.hstack([marks(rows, "same"), spread * marks(rows, "block")]) @ kept
        )
        return np.zeros((len(rows), 0)), partners[:, None], marks(rows, "ends")

    fits = [_ridge(own, extra, y) for extra in extras(train)]
    return lambda rows: [
        expit(np.reshape([row[1] for row in rows], (-1, 3)) @ a + extra @ b + c)
        for (a, b, c), extra in zip(fits, extras(rows), strict=True)
    ]


def cluster_gain(net, n_train, labels):
    """Return the gain per dyad on the rest of a network, of labels without gaps."""
    train = [row for t in range(1, n_train) for row in _rows(net, t, labels[t - 1])]
    fits = [_learn([row for row in train if row[0] == met]) for met in (False, True)]
    evidence, total, n_dyads = np.zeros(11), 0, 0
    for t in range(n_train, len(net)):
        rows = _rows(net, t, labels[n_train - 1])
        both = [[row for row in rows if row[0] == met] for met in (False, True)]
        base, *uses = np.hstack(
            [fit(rows) for fit, rows in zip(fits, both, strict=True)]
        )
        y = np.array([row[3] for row in both[0] + both[1]])
        blends = [base] + [
            base + k / 5 * (use - base) for use in uses for k in range(1, 6)
        ]
        blends = np.array([softmax(evidence) @ blends, *blends])
        chosen, *each = np.log(np.where(y, blends, 1 - blends)).sum(axis=1)
        if t > n_train:
            total, n_dyads = total + chosen - each[0], n_dyads + len(dyads(net, t))
        evidence = evidence * np.exp(-y.sum() / 300) + each
    return total / n_dyads


def description(net, labels, row_of):
    """Return the log-probability of labels and partners, told one choice at a time.

    Every edge is read from both ends, and must have the value 2.
    """
    X, total, seen = net.toarray() > 0, 0.0, Counter()
    sides = np.zeros(net.shape[1], int) if net.sides is None else net.sides
    labels = 2 * labels + sides
    activity = (X.sum(axis=(0, 1)) + X.sum(axis=(0, 2))) * 1.0

    def choose(case, choice):
        n_options = len(np.unique(labels[:, sides == choice % 2]))
        proba = (seen[case, choice] + 1 / n_options) / (seen[case] + 1)
        seen.update([(case, choice), case])
        return np.log(proba)

    for i, path in enumerate(labels.T):
        total += choose(f"first {sides[i]}", path[0])
        total += sum(choose(f"after {path[k]}", z) for k, z in enumerate(path[1:]))
    for t, i, j in np.argwhere(X):
        z = labels[row_of[t]]
        for way, (a, b) in enumerate([(i, j), (j, i)][: 1 + net.directed]):
            rivals = (z == z[b]) & (np.arange(len(z)) != a)
            total += choose(f"{way} {z[a]}", z[b]) + np.log(
                activity[b] / (activity @ rivals)
            )
    return total


def statistics(net):
    X = net.toarray() > 0
    links = X | X.swapaxes(1, 2)
    present = np.ones(X.shape[:2], bool) if net.active is None else net.active
    once = X if net.directed else np.triu(X)
    runs = [
        len(list(run))
        for series in once.reshape(len(X), -1).T
        for on, run in groupby(series)
        if on
    ]
    triangles = [sum(nx.triangles(nx.from_numpy_array(x)).values()) / 3 for x in links]
    return [
        once.sum() / len(X),
        (once.sum(axis=1) + once.sum(axis=2))[present].std(),
        np.mean(triangles),
        np.mean(runs),
        links.any(axis=0).sum(axis=1)[present.any(axis=0)].mean(),
    ]
