"""Short ways to write a file and to look at its network."""

import ast
import io
import re

import pytest

from sklearn_dynsbm import read_edgelist


def file(text):
    """Return an open file; | ends a line."""
    return io.StringIO(text.replace("|", "\n"))


def read(text, **options):
    return read_edgelist(file(text), **options)


def edges(net):
    """Return the edges as "snapshot source target", with any weight other than 1."""
    frame = net.to_frame()
    frame["time"] = net.times.get_indexer(frame["time"])
    rows = frame.astype(object).to_numpy()
    return [f"{t} {i} {j}" + f" {w:g}" * (w != 1) for t, i, j, w in rows]


def write(folder, **texts):
    """Write files whose names have __ for a point, and return their paths."""
    paths = [folder / name.replace("__", ".") for name in texts]
    for path, text in zip(paths, texts.values(), strict=True):
        path.write_text(text.replace("|", "\n"), encoding="utf-8")
    return paths


def timed(net):
    """Return the edges as "time source target", with any weight other than 1."""
    rows = net.to_frame().astype(object).to_numpy()
    return [f"{t} {i} {j}" + f" {w:g}" * (w != 1) for t, i, j, w in rows]


def advice(call):
    """Return what a call is told, as an error or a warning."""
    with pytest.raises((UserWarning, ValueError)) as caught:
        call()
    return str(caught.value)


def keywords(message, *names):
    """Return the values that a message first gives to these keywords."""
    value = r"""=('[^']*'|"[^"]*"|\[.*?\]|True|False|[-\w+]+(?:\.\d+)?)"""
    return {n: ast.literal_eval(re.search(rf"\b{n}{value}", message)[1]) for n in names}
