"""
Meetings and breaks
===================

Three teams spend four days together. In meetings people talk within their team, in
breaks they seek out the others, and at night hardly anyone talks. Added up over time,
the contacts show no teams. :class:`~sklearn_dynsbm.TemporalSBM` finds the teams and the
timetable at once.
"""

# %%
# Each snapshot is an hour. A matrix of rates says how often two people meet in it.
import matplotlib.pyplot as plt
import numpy as np

from sklearn_dynsbm import TemporalSBM, plotting
from sklearn_dynsbm.datasets import make_temporal_sbm
from sklearn_dynsbm.metrics import adjusted_rand_score

same_team = np.eye(3, dtype=bool)
night = np.full((3, 3), 0.01)
meeting = np.where(same_team, 0.25, 0.05)
pause = np.where(same_team, 0.05, 0.45)
day = [0] * 8 + [1, 1, 1, 1, 2, 2, 1, 1, 1, 1, 2, 2] + [0] * 4
net, teams = make_temporal_sbm(
    n_nodes=45,
    n_snapshots=96,
    rates=np.dstack([night, meeting, pause]),
    time_labels=day * 4,
    random_state=0,
)

summed = TemporalSBM(random_state=0).fit(net.toarray().sum(axis=0))
print(f"Teams in the sum over time: {summed.n_clusters_}")

# %%
# Fit the first three days. The model chooses both numbers of clusters.
model = TemporalSBM(random_state=0).fit(net[:72])
print(f"Teams: {model.n_clusters_}, kinds of hour: {model.n_time_clusters_}")
print(f"Agreement with the truth: {adjusted_rand_score(teams[:72], model.labels_):.2f}")

plotting.plot_activity(model)

# %%
# Each kind of hour has its own rates: night, meetings and breaks.
fig, axes = plt.subplots(1, 3, figsize=(12, 3.2), layout="constrained")
for d, ax in enumerate(axes):
    plotting.plot_block_parameters(model, f"time cluster {d}", ax=ax)
plt.show()

# %%
# The hours of the fourth day are recognised from their contacts alone.
model.predict_time(net[72:])
