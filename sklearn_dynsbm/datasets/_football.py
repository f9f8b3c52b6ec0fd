"""The loader of a century of college football."""

from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from .._network import DynamicNetwork
from .._utils._validation import check_pair
from ._download import Cache, Remote
from ._fetch import DataHome

_FILE = Remote(
    "https://raw.githubusercontent.com/JacobH140/century-of-college-football/"
    "556abe21440047a22f9abb722fb9b58af1c01120/all_cfb_games_1924_2024.csv",
    "928de520a69cd6780e7875d4ff40d090d8cc4893f715e2397b5efd10ec506232",
)
# A team with fewer games in the file is a guest from a lower division.
_FULL_SEASON = 8


def fetch_college_football(
    *,
    seasons: tuple[int, int] = (1980, 2019),
    data_home: DataHome = None,
    download_if_missing: bool = True,
    n_retries: int = 3,
    delay: float = 1.0,
) -> Bunch:
    """Load American college football games by season, with each team's conference.

    Parameters
    ----------
    seasons : (int, int), default=(1980, 2019)
        The first and the last season, from 1924 to 2024. A season runs from July to
        June, and is named by the year in which it starts.
    data_home : path, optional
        The folder of downloads: by default the environment variable
        ``SKLEARN_DYNSBM_DATA``, or else ``~/sklearn_dynsbm_data``.
    download_if_missing : bool, default=True
        If False, raise OSError where a download would be needed.
    n_retries : int, default=3
        Further tries after a failed download.
    delay : float, default=1.0
        Seconds between tries.

    Returns
    -------
    Bunch
        ``network`` has a snapshot for each season, and ``events`` a row for each game.
        ``target``, of shape (T, N), is each team's conference as a position in
        ``target_names``; it is -1 for an independent, and for a team with fewer than
        eight games in that season. ``nodes`` gives each team's last conference, and
        ``DESCR`` the credit and the terms of use.
    """
    check_pair("seasons", seasons)
    cache = Cache(data_home, "college_football", download_if_missing, n_retries, delay)
    games = pd.read_csv(_locate(cache)).drop_duplicates(["timestamp", "Team1", "Team2"])
    date = pd.to_datetime(games["timestamp"], unit="s")
    games = games.assign(time=date.dt.year - (date.dt.month < 7), date=date)
    games = games[games["time"].between(*seasons)].reset_index(drop=True)
    if games.empty:
        raise ValueError(
            f"No game is in seasons={seasons}. They run from 1924 to 2024."
        )
    events = games.rename(columns={"Team1": "source", "Team2": "target"})
    events = events[["time", "source", "target", "date"]]
    net = DynamicNetwork.from_events(events.drop(columns="date"), bin_width=1)

    sides = [
        games[["time", f"Team{k}", f"Conf{k}"]].set_axis(["time", "team", "in"], axis=1)
        for k in (1, 2)
    ]
    teams = pd.concat(sides).groupby(["time", "team"])["in"]
    known = teams.first()[teams.size() >= _FULL_SEASON].dropna()
    known = known[~known.str.contains("Independents")]
    codes, names = pd.factorize(known, sort=True)
    target = pd.Series(codes, known.index).unstack(fill_value=-1)
    target = target.reindex(index=net.times, columns=net.nodes, fill_value=-1)
    nodes = known.groupby("team").last().reindex(net.nodes).to_frame("conference")
    return Bunch(
        network=net.with_node_attributes(nodes),
        events=events,
        nodes=nodes,
        target=target.to_numpy(dtype=np.intp),
        target_names=names.to_numpy(dtype=object),
        DESCR="Games of American college football's top division, with each team's "
        "conference as the publisher gives it.\nCite Hume and Balzano (2024), after "
        "collegefootballdata.com. Terms: MIT licence.",
    )


def _locate(cache: Cache) -> Path:
    """Return the file, which may have been stored compressed."""
    packed = _FILE._replace(url=f"{_FILE.url}.gz", of_content=True)
    try:
        return cache._replace(download_if_missing=False).get(packed)
    except OSError:
        return cache.get(_FILE)
