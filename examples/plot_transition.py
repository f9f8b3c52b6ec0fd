"""
Groups that differ in how their ties last
=========================================

Two groups have the same density of ties. In one the ties last, and in the other they
come and go. No single snapshot shows the groups, but
:class:`~sklearn_dynsbm.TransitionSBM` looks at what changes.
"""

import matplotlib.pyplot as plt

from sklearn_dynsbm import TransitionSBM
from sklearn_dynsbm.datasets import make_transition_sbm
from sklearn_dynsbm.metrics import adjusted_rand_score
from sklearn_dynsbm.plotting import (
    plot_adjacency,
    plot_block_parameters,
    plot_memberships,
)

turnover = [[0.05, 0.3], [0.3, 0.7]]
net, truth = make_transition_sbm(
    40,
    20,
    2,
    initial_proba=0.5,
    creation_proba=turnover,
    deletion_proba=turnover,
    transition_proba=0.98,
    random_state=0,
)
model = TransitionSBM(random_state=0).fit(net)
print(f"Agreement with the truth: {adjusted_rand_score(truth, model.labels_):.2f}")
plot_memberships(model)

# %%
# Even sorted by cluster, a snapshot is noise. The deletion rates are not.

_, (left, right) = plt.subplots(1, 2, figsize=(10, 4.5), layout="constrained")
plot_adjacency(model, 10, ax=left)
plot_block_parameters(model, "deletion", ax=right)

# %%
# Who moved, and when:

model.moves()
