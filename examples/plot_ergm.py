"""
Who keeps their ties?
=====================

Three kinds of people have about as many contacts as each other at any moment. Some keep
theirs for a long time and some replace them all the time. No snapshot tells them apart,
but :class:`~sklearn_dynsbm.TemporalERGMMixture` does, from how ties form and end.
"""

# %%
# Each row holds a cluster's formation and persistence parameters. Those who form ties
# more readily also drop them sooner.
import matplotlib.pyplot as plt

from sklearn_dynsbm import TemporalERGMMixture, plotting
from sklearn_dynsbm.datasets import make_ergm_mixture
from sklearn_dynsbm.metrics import adjusted_rand_score, edge_instability

net, truth = make_ergm_mixture(
    n_nodes=200,
    n_snapshots=15,
    terms="formation_persistence",
    coef=[[-2.7, 1.4], [-2.1, 0.5], [-1.7, -0.4]],
    initial_coef=-1.55,
    random_state=0,
)
model = TemporalERGMMixture(terms="formation_persistence", random_state=0).fit(net)
print(f"Agreement with the truth: {adjusted_rand_score(truth, model.labels_):.2f}")
model.summary().round(2)

# %%
# The clusters overlap in their number of ties, and differ in how many of them last.
edges = net.toarray()
degree = edges.sum(axis=2).mean(axis=0)
lasting = (edges[1:] * edges[:-1]).sum(axis=(0, 2)) / edges[:-1].sum(axis=(0, 2))

fig, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
for cluster, color in enumerate(plotting.cluster_colors(model.n_clusters_)):
    members = model.node_labels_ == cluster
    left.scatter(degree[members], lasting[members], s=14, color=color, label=cluster)
left.set(xlabel="Mean number of ties", ylabel="Share that last another step")
left.legend(title="Cluster")
plotting.plot_criterion(model, ax=right)
plt.show()

# %%
# The same story without a model: ties that end per tie that lasts, and ties that form
# per pair that stays apart.
edge_instability(net, model.labels_)[["dissolution", "formation"]].round(3)
