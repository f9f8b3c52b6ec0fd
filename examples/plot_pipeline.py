"""
From a table of events to a tuned model
=======================================

A pipeline bins the rows, drops nodes that are hardly seen, and fits a model. Grid
search then chooses the number of clusters by how well later snapshots are forecast.
"""

from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import Pipeline

from sklearn_dynsbm import TransitionSBM
from sklearn_dynsbm.datasets import make_transition_sbm
from sklearn_dynsbm.plotting import plot_criterion
from sklearn_dynsbm.preprocessing import EventBinner, NodeFilter

events = make_transition_sbm(60, 24, 3, random_state=0)[0].to_frame()
events.head()

# %%
# Binning first, and splitting the network, keeps every snapshot whole.

net = EventBinner(bin_width=1).fit_transform(events)
pipeline = Pipeline(
    [
        ("busy", NodeFilter(min_edges=5)),
        ("model", TransitionSBM(n_init=1, random_state=0)),
    ]
)
search = GridSearchCV(
    pipeline, {"model__n_clusters": range(1, 7)}, cv=TimeSeriesSplit(3)
)
search.fit(net)
plot_criterion(search)

# %%
# The score climbs up to the three true clusters, and is flat past them: an extra
# cluster of a few nodes hardly changes a forecast. Take the fewest clusters that reach
# the plateau, or let the ICL choose.

print("The ICL chooses", pipeline.fit(net)[-1].n_clusters_)
