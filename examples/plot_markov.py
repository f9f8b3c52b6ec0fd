"""
A group that empties into the others
====================================

Each snapshot is a fresh census of who was seen with whom, and some animals are missed.
:class:`~sklearn_dynsbm.MarkovSBM` follows the groups through the censuses.
"""

import numpy as np

from sklearn_dynsbm import DynamicNetwork, MarkovSBM
from sklearn_dynsbm.plotting import plot_alluvial, plot_cluster_sizes

rng = np.random.default_rng(0)
groups = np.tile(np.arange(90) // 30, (8, 1))
for census in range(1, 8):
    leaving = (groups[census - 1] == 2) & (rng.random(90) < 0.25)
    groups[census] = np.where(leaving, rng.integers(2, size=90), groups[census - 1])
seen = rng.random((8, 90)) < 0.93
proba = np.where(groups[:, :, None] == groups[:, None], 0.5, 0.04)
edges = (rng.random(proba.shape) < proba) & seen[:, :, None] & seen[:, None]
net = DynamicNetwork.from_snapshots(
    np.triu(edges, 1), directed=False, active=seen, times=range(2017, 2025)
)

model = MarkovSBM(random_state=0).fit(net)
plot_alluvial(model)

# %%
# The smallest cluster is the one whose members do not stay.

plot_cluster_sizes(model)
model.summary().round(2)
