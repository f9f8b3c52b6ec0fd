"""Short ways to write a file and to look at its network."""

import io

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
