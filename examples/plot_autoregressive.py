"""
Dating a move between snapshots
===============================

Three groups are equally dense, and no denser than the rest of the network. They differ
only in that ties within a group last longer. A few nodes change group, and for a while
nobody takes snapshots. :class:`~sklearn_dynsbm.AutoregressiveSBM` finds the groups and
dates each move.
"""

# %%
# The network is seen daily for two weeks, then not for ten days, then for two more
# weeks. Rates are per day.
import matplotlib.pyplot as plt
import pandas as pd

from sklearn_dynsbm import AutoregressiveSBM, plotting
from sklearn_dynsbm.datasets import make_autoregressive_sbm

days = pd.date_range("2024-03-01", periods=38).delete(slice(14, 24))
net, _, truth = make_autoregressive_sbm(
    n_nodes=60,
    times=days,
    edge_proba=(0.4, 0.4),
    edge_rate=(0.15, 1.5),
    switch_rate=0.006,
    return_params=True,
    random_state=0,
)
model = AutoregressiveSBM(n_clusters=3, n_chains=2, random_state=0).fit(net)
model.summary()[["size", "edge_proba", "edge_rate", "between_edge_rate"]].round(2)

# %%
# Each move comes with a credible interval and a probability.
model.change_points_.drop(columns="interval").head()

# %%
# The intervals are widest for moves in the gap. Crosses mark the true times.
ax = plotting.plot_change_points(model, rows="nodes", fold=False)
ax.axvspan(days[13], days[14], color="0.93", zorder=0)
row = pd.Index(model.change_points_["node"].unique()).get_indexer
true = truth.change_points[row(truth.change_points["node"]) >= 0]
ax.scatter(true["time"], row(true["node"]) + 0.5, marker="x", color="k", zorder=4)
plt.show()

# %%
# Memberships are known at any instant, also where there is no snapshot. This is the
# node whose move is hardest to date.
changes = model.change_points_
node = changes["node"][(changes["upper"] - changes["lower"]).idxmax()]
instants = pd.date_range(days[0], days[-1], freq="6h")
proba = model.membership_proba(instants)[:, model.nodes_.get_loc(node)]

fig, ax = plt.subplots(figsize=(8, 2.6), layout="constrained")
ax.stackplot(instants, proba.T, colors=plotting.cluster_colors(model.n_clusters_))
ax.plot(days, [0.03] * len(days), "k|")
ax.set(title=f"Node {node}; ticks are snapshots", ylabel="Probability")
ax.margins(0)
fig.autofmt_xdate()
plt.show()
