"""The full matrices of UCINET's DL text."""

import re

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
    return [
        Grid(each, rows, columns)
        for each in np.array(cells, dtype=object).reshape(shape)
    ]


FORMAT = Format(
    "DL", re.compile(rb"(?i)\s*dl[\s,]+(n[rcm]? *[= ]|format)").match, grids=_read
)
