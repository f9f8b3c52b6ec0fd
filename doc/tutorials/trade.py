"""
Which clustering of world trade should I publish?
=================================================

Seven models give seven answers. This tutorial chooses among them by three questions.
Do the clusters hold on years that the model never saw? Does the model draw networks
like the real one? And do its restarts agree?

The data are those of Westveld and Hoff (2011): 58 countries from 1981 to 2000, with an
edge between two whose trade is above that year's median. They have no loader, and
:doc:`/benchmarks/index` says how the two files are laid out.
"""

# %%
# Read the file
# -------------
import os
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

from sklearn_dynsbm import plotting, read_edgelist
from sklearn_dynsbm.model_selection import (
    compare_models,
    goodness_of_fit,
    suggest_models,
)

home = Path(os.environ.get("SKLEARN_DYNSBM_DATA") or "~/sklearn_dynsbm_data")
folder = home.expanduser() / "trade"
countries = pd.read_csv(folder / "nodes.csv", index_col="node")
net = read_edgelist(folder / "edges.csv", node_attributes=countries)
print(net)

# %%
# Compare the clusterings
# -----------------------
# ``suggest_models`` gives each model settings that suit the network. We add a rival
# that needs no model: seven tiers of countries, by how many partners they have. As a
# function, it sees only the training years of each split, like the models.


def tiers(train):
    partners = pd.Series(train.toarray().sum(axis=(0, 1)), train.nodes)
    return pd.qcut(partners.rank(method="first"), 7)


models = suggest_models(net, random_state=0)
table, fitted = compare_models(models | {"Tiers": tiers}, net, return_estimators=True)
table[["score", "cluster_gain", "cluster_gain_se", "n_clusters"]].round(4)

# %%
# CommunitySBM has the best ``score``, but it owes that to remembering each pair's past.
# ``cluster_gain`` gives every row that memory, and asks what its clusters add. The
# communities add little. Four models tie at the top, and so do the tiers.
plotting.plot_comparison(table, "cluster_gain")
plt.show()

# %%
# The notes hold the warnings. The chains of both samplers disagree, so their clusters
# cannot be trusted, and TemporalSBM asks for ever more clusters.
for name, note in table["note"][table["note"] != ""].items():
    print(f"{name}: {note[:75]}...")

# %%
# Check the fit
# -------------
# Three models remain. Each draws a hundred networks, and fits a statistic if the real
# value lies in the range of its draws.
remaining = ["MarkovSBM", "TemporalERGMMixture", "TransitionSBM"]
checks = {
    name: goodness_of_fit(fitted[name], net, random_state=0) for name in remaining
}
pd.DataFrame({name: check["fits"] for name, check in checks.items()})

# %%
# MarkovSBM has no memory of ties, and fails on how long they last. TransitionSBM passes
# on all five figures, and we choose it. Its ranges are wide, though, and the plot shows
# what the means hide: real ties are more often either brief or permanent than drawn
# ones, and real countries have fewer distinct partners.
plotting.plot_goodness_of_fit(checks["TransitionSBM"])
plt.show()
# sphinx_gallery_thumbnail_number = 2

# %%
# Do the restarts agree?
# ----------------------
# We fit it again with more restarts. ``criterion`` is each one's ICL, and ``ari`` is 1
# if it found the same clusters as the best.
model = models["TransitionSBM"].set_params(n_init=8).fit(net)
model.restarts_.round(2)

# %%
# The restarts end with seven or eight clusters. Most agree with the best only to about
# 0.7, though their ICL is close, so this is one of several good answers. It is also not
# the fit that we checked, so we check again. The number of distinct partners is again
# at the very edge of its range.
goodness_of_fit(model, net, random_state=0).round(1)

# %%
# These are its clusters, with each country in the one where it spends longest.
members = model.node_summary().groupby("cluster")["name"].agg(", ".join)
for cluster, names in members.items():
    print(cluster, names)

# %%
# What can be concluded
# ---------------------
# The countries fall into clusters that help to forecast later years, beyond each pair's
# own history, and TransitionSBM describes the network best of the models that find
# them. At one end are the large economies, which trade with nearly all, and at the
# other are small ones with few partners.
#
# Three things cannot be concluded. The clusters are not shown to be trading blocs: some
# look regional, but tiers by the number of partners forecast as well, and communities
# add little. Their number and their borders are not settled, as the restarts differ.
# And the model's rates should not be used to simulate trade over decades, since it
# spreads ties over too many pairs.
