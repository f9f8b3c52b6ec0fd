"""The full matrices of UCINET's DL text."""

import re
from collections.abc import Sequence

import numpy as np

from ._raw import Format, Grid, Style

_SECTION = re.compile(r"(?im)\b((?:(?:row|col|column|matrix|level) +)?labels|data) *:")
_TOKEN = re.compile(r'"([^"\n]*)"|([^\s,"]+)')


def _read(text: bytes, _: Style) -> list[Grid]:
    """Return each matrix, with its labels if the file has any."""
    head, *rest = _SECTION.split(text.decode())
    sections = {
        " ".join(name.lower().replace("column", "col").split()): [
            a or b for a, b in _TOKEN.findall(body)
        ]
        for name, body in zip(rest[::2], rest[1::2], strict=True)
    }
    sizes = {
        k.lower(): int(v)
        for k, v in re.findall(r"(?i)\b(n[rcm]?) *=? *(\d{1,9})", head)
    }
    n_rows, n_columns = (sizes.get(name, sizes.get("n", 0)) for name in ("nr", "nc"))
    shape = sizes.get("nm", 1), n_rows, n_columns
    cells = sections.get("data", [])
    is_full = not re.search(r"(?i)list|half|absent|embedded", head)
    rows, columns = (
        sections.get(f"{a} labels", sections.get("labels")) for a in ("row", "col")
    )
    fits = (rows is None or len(rows) == n_rows) and (
        columns is None or len(columns) == n_columns
    )
    if not (is_full and fits and 0 < len(cells) == shape[0] * n_rows * n_columns):
        raise ValueError(
            f"The DL file does not hold {shape[0]} full matrices of {n_rows} by "
            f"{n_columns}. Export it as a full matrix, with the diagonal present and "
            "the labels not embedded."
        )
    titles = _titles(dict(zip(rest[::2], rest[1::2], strict=True)), shape[0])
    matrices = np.array(cells, dtype=object).reshape(shape)
    return [
        Grid(m, rows, columns, title=t) for m, t in zip(matrices, titles, strict=True)
    ]


def _titles(sections: dict[str, str], n_matrices: int) -> Sequence[str | None]:
    """Return the labels of the matrices, which may hold spaces if each has a line."""
    for name, body in sections.items():
        if name.lower().startswith(("level", "matrix")):
            lines = [line.strip(' ",\t') for line in body.strip().split("\n")]
            for titles in ([a or b for a, b in _TOKEN.findall(body)], lines):
                if len(titles) == n_matrices:
                    return titles
            raise ValueError(
                f"The DL file does not have {n_matrices} {name}. Give each matrix one."
            )
    return [None] * n_matrices


FORMAT = Format(
    "DL", re.compile(rb"(?i)\s*dl[\s,]+(n[rcm]? *[= ]|format)").match, grids=_read
)
