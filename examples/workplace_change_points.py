"""
Two weeks in an office, with nights as gaps
===========================================

Badges recorded the face-to-face contacts of 92 office workers for two weeks (Génois et
al. 2015; www.sociopatterns.org). Nights and the weekend are not snapshots without
contacts: they are time in which nobody looked. The autoregressive model takes them so.

The data are downloaded on first use. To read them from a folder instead, name it on the
command line.
"""

# %%
# The publisher counts seconds from midnight of the first day, a Monday. Bin the
# contacts into mornings and afternoons, and leave the other bins out.
import sys

import matplotlib.pyplot as plt
import pandas as pd

from sklearn_dynsbm import AutoregressiveSBM, DynamicNetwork, plotting
from sklearn_dynsbm.datasets import fetch_workplace

data = fetch_workplace(data_home=sys.argv[1] if len(sys.argv) > 1 else None)
monday = pd.Timestamp("2013-06-24")
events = data.events.assign(time=monday + pd.to_timedelta(data.events["time"], "s"))
net = DynamicNetwork.from_events(
    events, bin_width="6h", start=monday + pd.Timedelta("7h")
)
net = net[net.times.hour.isin([7, 13]) & (net.times.day_of_week < 5)]
print(net)

# %%
# People are often away or keep to themselves, so allow a cluster with no contacts of
# its own. Real data mix more slowly than simulated data, hence the longer run.
model = AutoregressiveSBM(
    n_clusters=4, absent_cluster=True, n_warmup=500, thin=4, random_state=0
).fit(net)
print(f"Absent cluster: {model.absent_cluster_}. Rates are per {model.time_unit_}.")
print(model.summary()[["size", "edge_proba", "edge_rate", "switch_rate"]].round(3))
print(f"Highest R-hat: {model.diagnostics()['r_hat'].max():.2f}")

# %%
# The model never saw the departments.
departments = data.nodes["department"].reindex(model.nodes_)
print(pd.crosstab(departments, model.node_labels_, colnames=["cluster"]))

# %%
# Most moves are to and from the absent cluster: people come and go, and keep their
# group. A move in a gap gets an interval about as wide as the gap.
changes = model.change_points_
away = (changes[["from", "to"]] == model.absent_cluster_).any(axis=1)
print(f"{len(changes)} moves, {away.sum()} of them to or from the absent cluster")
print(changes.drop(columns="interval").nlargest(8, "probability").to_string())

fig, (left, right) = plt.subplots(1, 2, figsize=(14, 7), layout="constrained")
plotting.plot_memberships(model, ax=left)
plotting.plot_change_points(model, min_probability=0.9, ax=right)
plt.show()
