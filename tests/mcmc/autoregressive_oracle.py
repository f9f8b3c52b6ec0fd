"""The autoregressive model by brute force, sharing no code with the package."""

import itertools

import numpy as np
from scipy.linalg import expm


def edge_generator(proba, rate):
    return rate * np.array([[-proba, proba], [1 - proba, proba - 1]])


def path_log_likelihood(snapshots, times, paths, proba, rate, present):
    """Multiply 2 x 2 matrix exponentials along every dyad."""
    initial, node, when, target = paths

    def label(i, time):
        earlier = target[(node == i) & (when <= time)]
        return earlier[-1] if len(earlier) else initial[i]

    def block(i, j, time):
        return label(i, time) if label(i, time) == label(j, time) else -1

    total = 0.0
    for i, j in itertools.combinations(range(len(initial)), 2):
        edge = snapshots[:, i, j].astype(int)
        seen = present[:, i] & present[:, j]
        for s in np.flatnonzero(seen & ~np.append(False, seen[:-1])):
            first = proba[block(i, j, times[s])]
            total += np.log(first if edge[s] else 1 - first)
        for s, (start, end) in enumerate(itertools.pairwise(times)):
            if not seen[s : s + 2].all():
                continue
            inside = ((node == i) | (node == j)) & (when > start) & (when < end)
            matrix = np.eye(2)
            for a, b in itertools.pairwise([start, *sorted(when[inside]), end]):
                k = block(i, j, (a + b) / 2)
                matrix = matrix @ expm(edge_generator(proba[k], rate[k]) * (b - a))
            total += np.log(matrix[edge[s], edge[s + 1]])
    return total


class JointChain:
    """All labels and all edges as one Markov chain, with states (labels, edges)."""

    def __init__(self, n_nodes, proba, rate, switch_rate, present=None):
        n_clusters = len(proba) - 1
        self.n_clusters, self.present = n_clusters, present
        self.pairs = list(itertools.combinations(range(n_nodes), 2))
        labelings = list(itertools.product(range(n_clusters), repeat=n_nodes))
        graphs = list(itertools.product((0, 1), repeat=len(self.pairs)))
        states = list(itertools.product(labelings, graphs))
        index = {state: n for n, state in enumerate(states)}
        self.labels = np.array([labels for labels, _ in states])
        self.edges = np.array([edges for _, edges in states])
        self.switches = np.zeros((len(states), len(states)))
        flips = np.zeros_like(self.switches)
        self.start = np.full(len(states), 1 / len(labelings))
        self.stationary = np.empty(self.edges.shape)
        for n, (labels, edges) in enumerate(states):
            for i, k in itertools.product(range(n_nodes), range(n_clusters)):
                if k != labels[i]:
                    moved = (*labels[:i], k, *labels[i + 1 :])
                    rate_to_k = switch_rate / (n_clusters - 1)
                    self.switches[n, index[moved, edges]] = rate_to_k
            for d, (i, j) in enumerate(self.pairs):
                k = labels[i] if labels[i] == labels[j] else -1
                flipped = (*edges[:d], 1 - edges[d], *edges[d + 1 :])
                pull = 1 - proba[k] if edges[d] else proba[k]
                flips[n, index[labels, flipped]] = rate[k] * pull
                self.stationary[n, d] = 1 - pull
        self.start *= self.stationary.prod(axis=1)
        self.generator = self.switches + flips
        self.generator -= np.diag(self.generator.sum(axis=1))

    def observed(self, s):
        if self.present is None:
            return np.ones(len(self.pairs), dtype=bool)
        return self.present[s][np.transpose(self.pairs)].all(axis=0)

    def matches(self, s, snapshot):
        edges = [snapshot[pair] for pair in self.pairs]
        return (self.edges == edges)[:, self.observed(s)].all(axis=1)

    def step(self, s, gap):
        """Go on from snapshot s; a dyad that it did not observe then starts afresh."""
        seen = self.observed(s)
        kept = np.hstack([self.labels, self.edges[:, seen]])
        same = (kept[:, None] == kept).all(axis=2)
        redraw = same * self.stationary[:, ~seen].prod(axis=1)
        return expm(self.generator * gap) @ redraw

    def smooth(self, snapshots, times):
        """Return P(state | data) at each time, and the likelihood.

        A snapshot of None is an instant at which nothing is seen.
        """
        seen = [1 if x is None else self.matches(s, x) for s, x in enumerate(snapshots)]
        steps = [self.step(s, gap) for s, gap in enumerate(np.diff(times))]
        forward, backward = [self.start * seen[0]], [np.ones(len(self.start))]
        for step, mask in zip(steps, seen[1:], strict=True):
            forward.append(forward[-1] @ step * mask)
        for step, mask in zip(steps[::-1], seen[:0:-1], strict=True):
            backward.insert(0, step @ (mask * backward[0]))
        likelihood = forward[-1].sum()
        return np.array(forward) * backward / likelihood, likelihood

    def label_proba(self, snapshots, times):
        one_hot = np.eye(self.n_clusters)[self.labels]
        return np.einsum("tn,nik->tik", self.smooth(snapshots, times)[0], one_hot)

    def together_proba(self, snapshots, times):
        same = self.labels[:, :, None] == self.labels[:, None, :]
        return np.einsum("tn,nij->tij", self.smooth(snapshots, times)[0], same)

    def mean_changes(self, snapshots, times, step=1e-5):
        """Differentiate the moment generating function of the number of changes."""
        plain, likelihood = self.generator, self.smooth(snapshots, times)[1]
        self.generator = plain + np.expm1(step) * self.switches
        tilted = self.smooth(snapshots, times)[1]
        self.generator = plain
        return np.log(tilted / likelihood) / step
