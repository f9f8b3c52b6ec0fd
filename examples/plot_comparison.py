"""
Which model to believe?
=======================

These nodes change cluster and their ties have a memory. All seven models forecast the
same held-out snapshots, beside three baselines that know no clusters.
"""

from sklearn_dynsbm.datasets import make_transition_sbm
from sklearn_dynsbm.model_selection import (
    compare_models,
    label_agreement,
    suggest_models,
)
from sklearn_dynsbm.plotting import plot_comparison

net, _ = make_transition_sbm(45, 16, transition_proba=0.95, random_state=0)
models = suggest_models(net, random_state=0)
table, fitted = compare_models(models, net, cv=2, return_estimators=True)
plot_comparison(table)
table[["score", "score_diff", "score_diff_se", "cluster_gain", "n_clusters"]].round(3)

# %%
# The models whose nodes may move find the same clusters, even the one that forecasts
# less well for want of a memory of ties.

label_agreement(fitted).round(2)
