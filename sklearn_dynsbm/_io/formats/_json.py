"""JSON: a record on each line, a list of records, or nodes and links."""

import json
import re
from typing import Any

import pandas as pd

from ._raw import Format, Graph, RawTable, Style, parsing

_COMMENTS = re.compile(rb"\A(?:\s*+(?:#|//).*)*+")
_START = re.compile(
    _COMMENTS.pattern + rb'\s*(\{\s*"|\[\s*[{[]|\[[-\d"].*,.*\]\s*\n\s*\[)'
)


@parsing("JSON")
def _load(data: bytes) -> Any:
    data = _COMMENTS.sub(lambda match: b"\n" * match[0].count(b"\n"), data)
    # pandas would round the large integers of a column that lacks a value.
    try:
        return json.loads(data)
    except json.JSONDecodeError as error:
        whole = error
    records = []
    for number, line in enumerate(data.split(b"\n"), 1):
        try:
            records += [json.loads(line)] if line.strip() else []
        except json.JSONDecodeError as error:
            if not records:
                raise whole from None
            raise ValueError(f"line {number} is no whole record: {error.msg}") from None
    return records


def _flat(record: Any, prefix: str = "") -> Any:
    """Give nested fields names such as "user.id"."""
    if not isinstance(record, dict):
        return record
    flat: dict[str, Any] = {}
    for key, value in record.items():
        name = prefix + key
        flat |= _flat(value, f"{name}.") if isinstance(value, dict) else {name: value}
    return flat


@parsing("JSON")
def _frame(content: Any) -> pd.DataFrame:
    columns = None
    if isinstance(content, dict):
        tables = [
            v
            for v in content.values()
            if isinstance(v, list) and v and isinstance(v[0], dict | list)
        ]
        if "data" in content and tables:  # pandas' "split" and "table".
            content, columns = content["data"], content.get("columns")
        elif len(tables) == 1 and isinstance(tables[0][0], dict):
            content = tables[0]
        elif not all(isinstance(value, dict | list) for value in content.values()):
            content = [content]
    if isinstance(content, list):
        content = list(map(_flat, content))
    frame = pd.DataFrame(content, columns=columns, dtype=object).reset_index(drop=True)
    return frame.apply(
        lambda column: column if column.hasnans else column.infer_objects()
    )


@parsing("JSON")
def _graph(content: dict[str, Any], links: Any) -> Graph:
    nodes = [
        node if isinstance(node, dict) else {"id": node} for node in content["nodes"]
    ]
    # Without ids, links give the nodes' positions.
    is_numbered = not all("id" in node for node in nodes)
    ids = range(len(nodes)) if is_numbered else [node.pop("id") for node in nodes]
    return Graph(
        [
            _flat(e) | {"source": str(e["source"]), "target": str(e["target"])}
            for e in links
        ],
        {
            str(k): {n: v for n, v in _flat(node).items() if not isinstance(v, list)}
            for k, node in zip(ids, nodes, strict=True)
        },
        content.get("directed") if isinstance(content.get("directed"), bool) else None,
        is_numbered=is_numbered,
    )


def _read(data: bytes, _: Style) -> RawTable | Graph:
    content = _load(data)
    if (
        isinstance(content, dict)
        and "nodes" in content
        and content.keys() & {"links", "edges"}
    ):
        return _graph(content, content.get("links", content.get("edges")))
    return RawTable.of(_frame(content), lambda row: f"Record {row + 1}")


FORMAT = Format("JSON", _START.match, _read, sheet=lambda data, _: _frame(_load(data)))
