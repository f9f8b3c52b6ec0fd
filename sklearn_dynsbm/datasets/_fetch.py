"""Loaders of public contact networks."""

import os
from typing import Any, TypeAlias

import pandas as pd
from sklearn.utils import Bunch

from .._network import DynamicNetwork
from .._utils._docstrings import ending_with
from ._download import Cache, Remote

DataHome: TypeAlias = str | os.PathLike[str] | None

_SOCIOPATTERNS = "https://sociopatterns.org/assets/data/"
_FILES = {
    "hypertext2009": Remote(
        _SOCIOPATTERNS + "ht2009_contact_list.dat.gz",
        "43014e65bb8f6aa7d75d36a8ab61279b617bee88197e04a330c4386305ae1738",
    ),
    "primary_school": Remote(
        _SOCIOPATTERNS + "primaryschool.csv.gz",
        "5c93d9f5a61ad44b3c90fb5146d42345ae86dd44d77bc5da2461989d3d547fc9",
    ),
    "primary_school_nodes": Remote(
        _SOCIOPATTERNS + "primaryschool_metadata.txt",
        "92844d1206ba38825d6ca801563cfc5c0f1c993f3efd012012c21aceaeff4329",
    ),
    "workplace_2013": Remote(
        _SOCIOPATTERNS + "workplace_InVS_tij.dat.zip",
        "bf818f7e819864e134c90ed82f2cda6ca9d9548d43fe4d05002ac068c91258c0",
    ),
    "workplace_2013_nodes": Remote(
        _SOCIOPATTERNS + "workplace_InVS_metadata.txt",
        "4a62b35fa54376b29425731e1a13e73138f09e3c8ff6b04823103e20a99af8f0",
    ),
    "collegemsg": Remote(
        "https://snap.stanford.edu/data/CollegeMsg.txt.gz",
        "e00ba2415373dee52c00616065bcceaa4750e78de60d1855c76470600f10740f",
        of_content=True,
    ),
}
_CREDIT = "From SocioPatterns, which asks for a link to www.sociopatterns.org."
_SHARED_DOC = """
    Parameters
    ----------
    bin_width : number, duration or None
        The width of the network's snapshots.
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
        ``network``; ``events``, the rows of time, source and target; ``nodes``, a table
        of what the publisher says of each node, in the network's order; and ``DESCR``,
        with the credit and the terms of use.
    """


@ending_with(_SHARED_DOC)
def fetch_hypertext2009(
    *,
    bin_width: Any = "15min",
    data_home: DataHome = None,
    download_if_missing: bool = True,
    n_retries: int = 3,
    delay: float = 1.0,
) -> Bunch:
    """Load the face-to-face contacts of 113 people at a conference."""
    return _load(
        Cache(data_home, "hypertext2009", download_if_missing, n_retries, delay),
        bin_width,
        "Face-to-face contacts at the Hypertext 2009 conference, a row per 20 seconds. "
        f"Times are seconds since 08:00 on 29 June 2009.\n{_CREDIT}\n"
        "Cite Isella et al. (2011). Terms: CC BY-NC-SA 3.0.",
    )


@ending_with(_SHARED_DOC)
def fetch_primary_school(
    *,
    bin_width: Any = "1h",
    data_home: DataHome = None,
    download_if_missing: bool = True,
    n_retries: int = 3,
    delay: float = 1.0,
) -> Bunch:
    """Load two days of contacts among 242 pupils and teachers, with their classes."""
    return _load(
        Cache(data_home, "primary_school", download_if_missing, n_retries, delay),
        bin_width,
        "Face-to-face contacts in a primary school, a row per 20 seconds. Times are "
        f"seconds. Classes and genders are the publisher's.\n{_CREDIT}\n"
        "Cite Stehlé et al. (2011) and Gemmetto et al. (2014). Terms: CC BY-NC-SA 3.0.",
        node_columns=("class", "gender"),
    )


@ending_with(_SHARED_DOC)
def fetch_workplace(
    *,
    bin_width: Any = "1D",
    data_home: DataHome = None,
    download_if_missing: bool = True,
    n_retries: int = 3,
    delay: float = 1.0,
) -> Bunch:
    """Load two weeks of contacts among 92 office workers, with their departments."""
    return _load(
        Cache(data_home, "workplace_2013", download_if_missing, n_retries, delay),
        bin_width,
        "Face-to-face contacts in an office building in 2013, a row per 20 seconds. "
        f"Times are seconds. Departments are the publisher's.\n{_CREDIT}\n"
        "Cite Génois et al. (2015). Terms: CC0.",
        node_columns=("department",),
    )


@ending_with(_SHARED_DOC)
def fetch_collegemsg(
    *,
    bin_width: Any = "7D",
    data_home: DataHome = None,
    download_if_missing: bool = True,
    n_retries: int = 3,
    delay: float = 1.0,
) -> Bunch:
    """Load the directed private messages of 1,899 users of a university's network."""
    return _load(
        Cache(data_home, "collegemsg", download_if_missing, n_retries, delay),
        bin_width,
        "Private messages in an online social network at a university. Times are Unix "
        "seconds.\nFrom the SNAP collection. Cite Panzarasa, Opsahl and Carley (2009). "
        "Terms: see snap.stanford.edu/data/CollegeMsg.html.",
        columns=("source", "target", "time"),
        directed=True,
    )


def _load(
    cache: Cache,
    bin_width: Any,
    description: str,
    columns: tuple[str, ...] = ("time", "source", "target"),
    node_columns: tuple[str, ...] = (),
    directed: bool = False,
) -> Bunch:
    path = cache.get(_FILES[cache.name])
    events = pd.read_csv(path, sep=r"\s+", header=None, usecols=range(3), names=columns)
    events = events[["time", "source", "target"]]
    net = DynamicNetwork.from_events(events, bin_width=bin_width, directed=directed)
    nodes = pd.DataFrame(index=net.nodes)
    if node_columns:
        path = cache.get(_FILES[f"{cache.name}_nodes"])
        names = ("node", *node_columns)
        nodes = pd.read_csv(path, sep=r"\s+", names=names, index_col=0).reindex(
            net.nodes
        )
        net = net.with_node_attributes(nodes)
    return Bunch(network=net, events=events, nodes=nodes, DESCR=description)
