"""Networks with absent nodes, for the tests of both samplers."""

import numpy as np

from sklearn_dynsbm import DynamicNetwork


def with_absences(X, present, **kwargs):
    """Return the network without the edges of the nodes that are not present."""
    X = X.toarray() if isinstance(X, DynamicNetwork) else X
    seen = present[:, :, None] & present[:, None]
    return DynamicNetwork.from_snapshots(X * seen, active=present, **kwargs)


def random_presence(shape, share=0.7):
    """Return a mask with a node that is never present, and two snapshots alike."""
    present = np.random.default_rng(0).random(shape[:2]) < share
    present[-1] = present[0]
    present[:, 1] = False
    return present
