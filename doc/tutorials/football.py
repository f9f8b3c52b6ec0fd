"""
Which teams changed conference, and when?
=========================================

American college football teams belong to conferences, which are leagues whose members
play most of their games against each other. Now and then a team leaves one conference
for another. This tutorial recovers those changes from forty seasons of who played whom,
and then checks the answer against the record.

The data are those of Hume and Balzano (2024), after collegefootballdata.com.
"""

# %%
# Read the file
# -------------
# ``fetch_college_football`` downloads the file if it is not there yet. The loader also
# returns a finished network, but we read the file as you would read one of your own.
# It has a row for each game, with the time in seconds since 1970.
import os
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

from sklearn_dynsbm import CommunitySBM, plotting, read_edgelist
from sklearn_dynsbm.datasets import fetch_college_football

data = fetch_college_football()
home = Path(os.environ.get("SKLEARN_DYNSBM_DATA") or "~/sklearn_dynsbm_data")
path = next(home.expanduser().glob("college_football/all_cfb_games*"))
pd.read_csv(path, usecols=["timestamp", "Team1", "Team2"]).tail(3)

# %%
# A snapshot is the network of one stretch of time, and here that is a season. Seasons
# end in January, so we cut the years in July.
net = read_edgelist(
    path,
    time="timestamp",
    source="Team1",
    target="Team2",
    time_unit="s",
    bin_width="1 year from July",
    start="1980-07-01",
    end="2020-07-01",
)
print(net)

# %%
# Find the clusters
# -----------------
# A cluster is a group of teams that play each other more than they play the rest. The
# model chooses how many there are, and puts each team in one for each season.
model = CommunitySBM(random_state=0).fit(net)
print(f"{model.n_clusters_} clusters")

# %%
# Clusters come with numbers. To make the results easier to read, we name each after
# the conference that most of its teams were in. The model itself never sees the
# conferences. A name covers the cluster's whole life: "Big 12" is also its forerunner,
# the Big 8, and a team without a conference is put with the teams that it plays most.
codes = pd.DataFrame(data.target, net.times, data.network.nodes)
conference = codes.stack().map(dict(enumerate(data.target_names))).dropna()
names = conference.groupby(model.memberships().stack()).agg(lambda x: x.mode()[0])
names = names.mask(names.duplicated(), names + " II")
names.to_dict()

# %%
# In the alluvial plot, each cluster runs from left to right, and a band that crosses to
# another is a set of teams that moved. A team is inactive before its first game in the
# file and after its last. Most of those are guests from lower divisions.
plotting.plot_alluvial(model, cluster_names=names)
plt.show()

# %%
# Who moved, and when
# -------------------
# ``moves`` has a row for each change of cluster. ``proba`` is the probability that the
# team really moved at about that time, and ``earliest`` and ``latest`` bound the time
# with 90% probability. We keep the likely moves, and leave out the guests, whose one
# game a season says only who invited them. These are the moves of 2011 and 2012.
games = pd.DataFrame(net.toarray().sum(axis=2), net.times, net.nodes).stack()
moves = model.moves(min_proba=0.9).join(games.rename("games"), on=["time", "node"])
moves = moves[moves.pop("games") >= 8].reset_index(drop=True)
moves[["from", "to"]] = moves[["from", "to"]].map(names.get)
moves[moves["time"].dt.year.isin([2011, 2012])].round({"proba": 2})

# %%
# Here are the paths of the movers that ended up in one of the five best-known
# conferences. A black line marks the window of a move whose season is uncertain.
major = data.nodes["conference"].isin(["ACC", "Big 12", "Big Ten", "Pac-12", "SEC"])
teams = [team for team in moves["node"].unique() if major[team]]
ax = plotting.plot_paths(model, teams, cluster_names=names)
ax.set(title="Changes of conference, found from who played whom", xlabel="Season")
plt.show()
# sphinx_gallery_thumbnail_number = 2

# %%
# Whole clusters also begin, end, merge and split. ``cluster_events`` lists those
# changes, each with its probability. A death is a cluster whose members scatter, as the
# Southwest's did in 1996.
events = model.cluster_events()
for side in ("from", "to"):
    events[side] = [", ".join(names[list(clusters)]) for clusters in events[side]]
print(events)

# %%
# How sure, and at which scale?
# -----------------------------
# ``stability`` says how far a cluster keeps its members when the model is fitted again
# to resampled games. The old, closed conferences are the steadiest.
model.summary().rename(index=names)["stability"].sort_values().round(2)

# %%
# A cluster may also hold smaller ones. ``level=0`` asks for the finest that the games
# support, and there the SEC's teams fall into its eastern and western divisions.
last = model.memberships(level=0).iloc[-1][data.nodes["conference"] == "SEC"]
for _, division in last.groupby(last):
    print(", ".join(division.index))

# %%
# Check the answer
# ----------------
# The record gives the conference of each team that had one and played a full season.
# We count a real change when a team does not go where most of its conference goes, so
# that a conference's new name is not a change. A move is right only if both the team
# and the season match.
record = pd.DataFrame(
    {"before": conference.unstack().shift().stack(), "after": conference}
).dropna()
usual = record.groupby(["time", "before"])["after"].transform(lambda x: x.mode()[0])
real = record.index[record["after"] != usual]
found = moves.set_index(["time", "node"]).index.intersection(record.index)
right = found.intersection(real)
print(f"The model finds {len(right)} of the {len(real)} real changes.")
print(f"It reports {len(found) - len(right)} moves that are not among them:")
wrong = record.loc[found.difference(real)].reset_index()
for (time, before, after), group in wrong.groupby(["time", "before", "after"])["node"]:
    print(f"{time.year}, recorded as {before} to {after}: {', '.join(group)}")

# %%
# Conclusion
# ----------
# The schedule alone gives most changes of conference, to the season: Arkansas to the
# SEC in 1992, Penn State to the Big Ten in 1993, Nebraska to the Big Ten in 2011.
#
# Most of the disagreements come in groups, when a whole conference breaks up or is
# rebuilt. The model then sees that the teams part, but which part counts as moving is a
# matter of definition. In 1996 half of the Southwest joined the Big 12, and the record
# takes that half for the one that stayed. When many nodes move at once, read it as one
# event, and look at the alluvial plot before you speak of single movers.
