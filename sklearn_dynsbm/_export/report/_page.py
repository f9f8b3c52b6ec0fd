"""Put a report's text, data and scripts into one file."""

import html
import json
from importlib.resources import files
from string import Template
from typing import Any

from ..._estimator._base import fitted_model
from ..._estimator._names import ClusterNames
from ..._network._writing import replacing
from ..._utils._validation import import_optional
from . import _text
from ._content import Limits, content
from ._findings import Findings

# Most mail servers pass an attachment of this many bytes.
_LARGEST = 8_000_000


def write_report(
    model: Any,
    path: Any,
    *,
    title: str = "Groups and moves",
    level: int | None = None,
    cluster_names: ClusterNames = None,
) -> None:
    """Write one HTML file that shows what a model found, to readers without Python.

    The page opens offline and stays under 8 MB. Of a large network it shows a part,
    and says which. It holds the nodes' ids, attributes and ties, so share it only with
    those who may see the data. It needs the extra ``report``; see :ref:`report`.

    Parameters
    ----------
    model : fitted estimator, pipeline or search
    path : path
        Where to write. If writing fails, a file that was there stays as it was.
    title : str, default="Groups and moves"
        The heading of the page.
    level : int, optional
        The scale, of which 0 is the finest. By default that of ``labels_``.
    cluster_names : list, dict or Series, optional
        What to call each cluster, in place of its number.
    """
    plotly = import_optional("plotly.offline", "report").get_plotlyjs()
    found = Findings(fitted_model(model), level, cluster_names)
    parts = {
        "title": html.escape(str(title)),
        "opening": _elements("p", _text.opening(found)),
        "cautions": _aside("Warnings from the fit", _text.cautions(found)),
        "style": _asset("page.css"),
        "script": _asset("page.js"),
        "plotly": plotly,
    }
    limits = Limits()
    while len(page := _fill(parts, content(found, limits))) > _LARGEST:
        if limits == limits.halved():
            raise ValueError(
                "Even a few nodes make the report larger than 8 MB. Shorten the ids, "
                "the node attributes or the names of the clusters."
            )
        limits = limits.halved()
    with replacing(path) as stream:
        stream.write(page)


def _fill(parts: dict[str, str], data: dict[str, Any]) -> bytes:
    notes = _aside("What this page leaves out", data.pop("notes"))
    # Without a "<", no text of the user's can close the element that holds the data.
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    page = Template(_asset("page.html")).substitute(
        parts, notes=notes, data=text.replace("<", "\\u003c")
    )
    return page.encode(errors="replace")


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _elements(tag: str, texts: list[str]) -> str:
    return "\n".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)


def _aside(heading: str, items: list[str]) -> str:
    if not items:
        return ""
    return f"<aside><h2>{heading}</h2><ul>{_elements('li', items)}</ul></aside>"
