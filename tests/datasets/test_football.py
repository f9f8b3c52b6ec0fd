"""The loader of college football."""

import hashlib

import numpy as np
import pandas as pd
import pytest

from sklearn_dynsbm import CommunitySBM
from sklearn_dynsbm.datasets import _football, fetch_college_football


def fetch(folder, **options):
    return fetch_college_football(
        data_home=folder, download_if_missing=False, **options
    )


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A folder with two seasons, in which A changes conference and D is a guest."""
    rows = ["timestamp,Team1,Team2,Conf1,Conf2"]
    for season, conference in (2000, "East"), (2001, "West"):
        # The last game is in January.
        for day in pd.date_range(f"{season}-11-15", periods=8, freq="7D"):
            rows += [f"{day.timestamp():.0f},A,B,{conference},East"] * 2
            rows += [f"{day.timestamp():.0f},C,B,FBS Independents,East"]
    text = "\n".join([*rows, f"{day.timestamp():.0f},D,A,East,West"]).encode()
    remote = _football._FILE
    monkeypatch.setattr(
        _football,
        "_FILE",
        type(remote)(remote.url, hashlib.sha256(text).hexdigest()),
    )
    (tmp_path / "college_football").mkdir()
    (tmp_path / "college_football" / remote.url.rpartition("/")[2]).write_bytes(text)
    return tmp_path


def test_seasons_duplicates_independents_and_guests(home):
    data = fetch(home)
    assert data.network.times.tolist() == [2000, 2001]
    assert data.network.nodes.tolist() == list("ABCD")
    assert data.network.toarray()[:, 0].tolist() == [[0, 8, 0, 0], [0, 8, 0, 1]]
    assert data.target_names.tolist() == ["East", "West"]
    assert data.target.tolist() == [[0, 0, -1, -1], [1, 0, -1, -1]]
    assert data.nodes["conference"].dropna().to_dict() == {"A": "West", "B": "East"}
    assert fetch(home, seasons=(2000, 2000)).target.tolist() == [[0, 0, -1]]


@pytest.mark.parametrize("seasons", [(1800, 1900), (2001, 2000), 2000, ("a", "b")])
def test_bad_seasons(home, seasons):
    with pytest.raises(ValueError, match="seasons"):
        fetch(home, seasons=seasons)


def test_a_missing_file(tmp_path):
    with pytest.raises(OSError, match="download_if_missing=True"):
        fetch(tmp_path)


def test_the_published_games(data_dir):
    data = fetch(data_dir)
    net = data.network
    assert (net.shape[:2], len(data.events), net.directed) == ((40, 285), 28_509, False)
    t, i = np.nonzero(data.target >= 0)
    found = net.times[t], net.nodes[i], data.target_names[data.target[t, i]]
    expected = pd.read_csv(data_dir / "college_football" / "conferences.csv")
    assert set(zip(*found, strict=True)) == set(expected.itertuples(index=False))


def test_the_moves_of_2011_are_found(data_dir):
    net = fetch(data_dir, seasons=(2006, 2015)).network
    moves = CommunitySBM(random_state=0).fit(net).moves()
    movers = set(moves["node"][moves["time"] == 2011])
    assert {"Nebraska", "Colorado", "Utah"} <= movers
    assert not {"Alabama", "Michigan", "Texas"} & set(moves["node"])
