"""
Which model to believe?
=======================

These nodes change cluster and their ties have a memory. All seven models forecast the
same held-out snapshots, beside three baselines that know no clusters.
"""

from sklearn_dynsbm import (
    AutoregressiveSBM,
    CommunitySBM,
    DirichletProcessSBM,
    MarkovSBM,
    TemporalERGMMixture,
    TemporalSBM,
    TransitionSBM,
)
from sklearn_dynsbm.datasets import make_transition_sbm
from sklearn_dynsbm.model_selection import compare_models, label_agreement
from sklearn_dynsbm.plotting import plot_comparison

net, _ = make_transition_sbm(45, 16, transition_proba=0.95, random_state=0)
models = {
    "Community": CommunitySBM(random_state=0),
    "Transition": TransitionSBM(random_state=0),
    "Markov": MarkovSBM(random_state=0),
    "Temporal": TemporalSBM(random_state=0),
    "ERGM mixture": TemporalERGMMixture(random_state=0),
    "Autoregressive": AutoregressiveSBM(n_clusters=3, random_state=0),
    "Dirichlet process": DirichletProcessSBM(random_state=0),
}
table, fitted = compare_models(models, net, cv=2, return_estimators=True)
plot_comparison(table)
table[["score", "score_diff", "score_diff_se", "auc", "n_clusters"]].round(3)

# %%
# The models whose nodes may move find the same clusters, even the one that forecasts
# less well for want of a memory of ties.

label_agreement(fitted).round(2)
