"""
Communities, popularity, and how sure we are
============================================

A member with many friends has some in every group, and a member with few gives little
away. :class:`~sklearn_dynsbm.DirichletProcessSBM` separates popularity from community,
finds how many kinds of each there are, and says whom it cannot place.
"""

# %%
# Sixty people in three communities, seen twice. Popularity has two levels, and
# has nothing to do with community.
import matplotlib.pyplot as plt

from sklearn_dynsbm import DirichletProcessSBM
from sklearn_dynsbm.datasets import make_dirichlet_process_sbm
from sklearn_dynsbm.plotting import plot_coclustering, plot_popularity, plot_trace

net, _, truth = make_dirichlet_process_sbm(
    n_nodes=60,
    n_snapshots=2,
    community_effects=[1.3, 1.0, 0.6],
    popularity=[-1.1, -0.55],
    persistence=0.6,
    return_params=True,
    random_state=0,
)
model = DirichletProcessSBM(n_draws=300, random_state=0).fit(net)
print(f"persistence: {model.persistence_:.2f} ± {model.persistence_std_:.2f}")
model.summary().round(2)

# %%
# The tight communities are certain. The loosest has members in doubt, and those that
# belong nowhere in particular are left on their own. Popularity falls into its two
# levels, the dashed lines, with degree as a noisy guide.
fig, (left, right) = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
plot_coclustering(model, ax=left)
plot_popularity(model, ax=right)
for level in truth.popularity:
    right.axhline(level, color="grey", linestyle="dashed")
plt.show()

# %%
# Check the chains before trusting any of it: they should overlap, with R-hat near 1.
plot_trace(model, "persistence")
plt.show()
model.diagnostics().round(2)
