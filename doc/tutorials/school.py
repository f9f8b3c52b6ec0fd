"""
A day at school
===============

For two days in October 2009, the pupils and teachers of a French primary school wore
badges that recorded, every 20 seconds, who was face to face with whom. This tutorial
takes the first day and asks three questions. Do the contacts reveal the classes? When
do the classes mix? And who moves between them?

The data are from `SocioPatterns <http://www.sociopatterns.org>`_ (Stehlé et al. 2011;
Gemmetto et al. 2014), under the licence CC BY-NC-SA 3.0.
"""

# %%
# Read the files
# --------------
# ``fetch_primary_school`` downloads two files if they are not there yet. One lists the
# people, and the other has a row for each contact. Neither has a header.
import os
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

from sklearn_dynsbm import CommunitySBM, plotting, read_edgelist
from sklearn_dynsbm.datasets import fetch_primary_school

data = fetch_primary_school()
home = Path(os.environ.get("SKLEARN_DYNSBM_DATA") or "~/sklearn_dynsbm_data")
folder = home.expanduser() / "primary_school"
people = pd.read_csv(
    folder / "primaryschool_metadata.txt",
    sep="\t",
    names=["node", "class", "gender"],
    index_col="node",
)

# %%
# The first column counts seconds from midnight, and ``time_unit`` and ``origin`` turn
# those into dates. We add the contacts up by the quarter of an hour, which is short
# enough to show a break between lessons. Each quarter is one snapshot of the network.
both_days = read_edgelist(
    folder / "primaryschool.csv.gz",
    time=0,
    source=1,
    target=2,
    time_unit="s",
    origin="2009-10-01",
    bin_width="15min",
    node_attributes=people,
)
net = both_days[both_days.times < "2009-10-01 17:15"]
print(net)

# %%
# Do the contacts reveal the classes?
# -----------------------------------
# The model looks for clusters, which are groups of people who meet each other more than
# they meet the rest. It does not see the classes, and is not told how many to find.
# ``crosstab`` then counts the people of each class by the cluster that they are in
# longest.
model = CommunitySBM(random_state=0).fit(net)
model.crosstab("class")

# %%
# There is a cluster for each class, and each holds one teacher. The adjusted Rand index
# measures the agreement: it is 1 for identical groups, and about 0 for unrelated ones.
# It falls short of 1 here mostly because the file lists the teachers as a class of
# their own. Gender explains nothing of the clusters.
for attribute in ("class", "gender"):
    print(f"{attribute}: {model.crosstab(attribute).attrs['ari']:.2f}")

# %%
# We name each cluster after its class, and look at the whole day's contacts. The dark
# squares are the classes, and the fainter ones beside them are other classes that they
# meet, most often the other class of the same year.
names = people["class"].reindex(model.nodes_).groupby(model.node_labels_)
names = names.agg(lambda x: x.mode()[0])
plotting.plot_adjacency(model, None, by="class", cluster_names=names)
plt.show()

# %%
# When do the classes mix?
# ------------------------
# ``mixing_`` is the share of the new contacts in a snapshot that take no account of the
# clusters. It is low in lessons, rises in the morning and afternoon breaks, and is
# highest over the two hours of lunch.
figure, (top, bottom) = plt.subplots(2, sharex=True, layout="constrained")
plotting.plot_activity(model, ax=top).set_xlabel("")
bottom.bar(
    model.times_, model.mixing_, pd.Timedelta("15min"), align="edge", color="0.5"
)
bottom.set(ylabel="Mixing", ylim=(0, 1))
plt.show()

# %%
# The network shows the same. Everyone keeps one place in all three drawings.
hours = [("09:00", "10:00"), ("12:30", "13:30"), ("14:30", "15:30")]
periods = [(f"2009-10-01 {start}", f"2009-10-01 {end}") for start, end in hours]
plotting.plot_network(model, periods, cluster_names=names)
plt.show()

# %%
# Who moves?
# ----------
# Lunch seldom counts as a move, because the model explains it as a time when everyone
# mixes. In this plot each row is a person, and a change of colour is a move. Grey is
# the time before someone's first contact or after their last.
plotting.plot_memberships(model, by="class", cluster_names=names)
plt.show()
# sphinx_gallery_thumbnail_number = 4

# %%
# Classes 5A and 5B begin the day as one group, and part at the morning break.
# ``cluster_events`` reports changes of whole clusters like this one. A birth is a
# cluster that starts late, here a class whose first contacts come after the others'.
model.cluster_events().round({"proba": 2})

# %%
# Can the split be trusted? Its ``proba`` says that over a third of the refits to
# resampled contacts lack it. For the same reason the two fifth-year clusters have a low
# ``stability``, while the others keep the same members in every refit.
model.summary().rename(index=names).round(2)

# %%
# ``node_summary`` has a row for each person. Outside the fifth year, those who move
# are a few teachers, and pupils who spend lunch with another class.
summary = model.node_summary()
movers = summary[(summary["n_moves"] > 0) & ~summary["class"].isin(["5A", "5B"])]
movers.round({"certainty": 2})

# %%
# Their paths show where they went. A black line spans the times between which a move
# happened, with 90% probability.
plotting.plot_paths(model, movers.index, cluster_names=names)
plt.show()

# %%
# Use what you know
# -----------------
# With ``known``, some people stay in the groups that we give them, and the others are
# placed around them. Tables and plots then use our names. Here we give five pupils of
# each class, and fit both days. The plot folds the night into a break.
pupils = people.loc[people["class"] != "Teachers", "class"]
longer = CommunitySBM(random_state=0)
longer.fit(both_days, known=pupils.groupby(pupils).head(5))
plotting.plot_memberships(longer, by="class")
plt.show()

# %%
# Are there larger groups?
# ------------------------
# The classes are the scale that the contacts support best, but they are not the only
# one. ``hierarchy`` lists the clusters of every level, with the parent that each lies
# within. Level 0 is the finest, and splits some classes into circles of friends.
levels = longer.hierarchy()
levels[levels["level"] >= longer.best_level_].round(1)

# %%
# Any table or plot takes a ``level``. At the top, the school has two halves: the first
# three years, and the last two.
longer.crosstab("class", level=longer.n_levels_ - 1)

# %%
# Conclusion
# ----------
# The contacts alone give the ten classes and their teachers. The classes keep apart in
# lessons and mix at breaks and at lunch, which is when an infection would most easily
# pass between them. Hardly any pupil changes group alone. Most of the few people who do
# are teachers, who spend a while with the other class of their year.
