"""The file of ``DynamicNetwork.save``: NumPy arrays and JSON in a zip, and no pickle.

Format 1 is an ``.npz`` file. Its member ``header`` is UTF-8 JSON with ``kind``,
``format``, ``directed``, ``signed``, ``bin_width``, ``snapshot_names``, ``times``,
``nodes`` and ``node_attributes``. The last three are columns, as ``_columns`` writes
them. The members ``indptr``, ``indices`` and ``data`` are the CSR matrix in which node
i at snapshot t has row t·N + i, with both directions of an undirected edge. ``active``
and ``sides`` are there if the network has them.
"""

import io
import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._utils._limits import check_memory, check_network_size
from . import _storage
from ._assemble import check_sides
from ._axes import as_nodes
from ._base import BaseNetwork, Network
from ._columns import decode_column, decode_index, encode_column
from ._nodes import as_sides
from ._writing import replacing

_KIND, _FORMAT = "sklearn_dynsbm.DynamicNetwork", 1


def save(net: BaseNetwork, path: Any) -> None:
    """Write a network, whole or not at all."""
    stack = net._stack()
    arrays = {"indptr": stack.indptr, "indices": stack.indices, "data": stack.data}
    arrays |= {k: v for k in ("active", "sides") if (v := getattr(net, k)) is not None}
    header = {
        "kind": _KIND,
        "format": _FORMAT,
        "directed": net.directed,
        "signed": net.signed,
        "bin_width": net.bin_width,
        "snapshot_names": net.snapshot_names,
        "times": _encode("the times", net.times, arrays),
        "nodes": _encode("the ids", net.nodes, arrays),
        "node_attributes": None,
    }
    if (table := net.node_attributes) is not None:
        header["node_attributes"] = {
            "names": _encode(
                "the attributes' names", table.columns.to_flat_index(), arrays
            ),
            "columns": [
                _encode(f"the node attribute {name!r}", column, arrays)
                for name, column in table.items()
            ],
        }
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), dtype=np.uint8)
    if hasattr(path, "write"):
        return _write(path, arrays)
    with replacing(path) as stream:
        _write(stream, arrays)


def _encode(what: str, column: Any, arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    """Return a column's description, once it is known to read back."""
    try:
        encoded = json.loads(json.dumps(encode_column(column, arrays)))
        decode_column(encoded, arrays)
    except (ValueError, TypeError, LookupError) as error:
        raise ValueError(f"Cannot save {what}. {error}") from error
    return encoded


def _write(stream: Any, arrays: dict[str, np.ndarray]) -> None:
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def load(cls: type[Network], path: Any) -> Network:
    """Read a network, checking all that the models rely on."""
    if not hasattr(path, "read"):
        with Path(path).expanduser().open("rb") as stream:
            return load(cls, stream)
    if hasattr(path, "seekable") and not path.seekable():
        # A zip file is read from its end.
        path = io.BytesIO(path.read())
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(item.file_size for item in archive.infolist())
            check_memory(2 * size, "it", "Open it with more memory")
            header = json.loads(_read(archive, "header.npy").tobytes())
            if header["kind"] != _KIND:
                raise ValueError("it holds something else")
            if header["format"] == _FORMAT:
                names = archive.namelist()
                arrays = {name[:-4]: _read(archive, name) for name in names}
                return _build(cls, header, arrays)
    except Exception as error:  # A damaged file fails in many ways.
        raise ValueError(
            "Cannot load the file as one that DynamicNetwork.save wrote: "
            f"{str(error).rstrip('.')}. For other files, use read_edgelist."
        ) from error
    raise ValueError(
        f"The file has format {header['format']}, and this version of sklearn_dynsbm "
        f"reads format {_FORMAT}. Install a newer one."
    )


def _read(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    with archive.open(name) as member:
        array = np.lib.format.read_array(member, allow_pickle=False)
        member.read()  # The checksum is tested at the end.
    return array.astype(array.dtype.newbyteorder("="), copy=False)


def _build(
    cls: type[Network], header: dict[str, Any], arrays: dict[str, np.ndarray]
) -> Network:
    # Times need not increase, as snapshots can be selected in any order.
    times = decode_index(header["times"], arrays).rename("time")
    nodes = as_nodes(decode_index(header["nodes"], arrays))
    names, signed = header["snapshot_names"], bool(header["signed"])
    check_network_size(len(times), len(nodes))
    if (
        times.dtype.kind not in "iufM"
        or times.hasnans
        or len(names or times) != len(times)
    ):
        raise ValueError("its times are damaged")
    stacked = _checked_stack(arrays, len(times), len(nodes), signed)
    if not (header["directed"] or _storage.is_symmetric(stacked)):
        raise ValueError("an undirected edge lacks its other direction")
    attributes = header["node_attributes"]
    if attributes is not None:
        columns = [decode_column(each, arrays) for each in attributes["columns"]]
        series = [pd.Series(each, dtype=each.dtype).set_axis(nodes) for each in columns]
        table = pd.DataFrame(dict(enumerate(series)), index=nodes)
        attributes = table.set_axis(decode_index(attributes["names"], arrays), axis=1)
    net = cls._from_stacked(
        stacked,
        times,
        nodes,
        header["directed"],
        signed=signed,
        sides=as_sides(arrays["sides"], len(nodes)) if "sides" in arrays else None,
        node_attributes=attributes,
        bin_width=header["bin_width"],
        snapshot_names=names and tuple(map(str, names)),
    )
    check_sides(net)
    return net.with_active(arrays.get("active"))


def _checked_stack(
    arrays: dict[str, np.ndarray], n_snapshots: int, n_nodes: int, signed: bool
) -> Any:
    """Return the stacked matrix, whose indices the kernels follow without checks."""
    indptr, indices, data = (arrays[name] for name in ("indptr", "indices", "data"))
    is_sound = (
        (indptr.dtype, indices.dtype, data.dtype) == (np.int64, np.int32, np.float64)
        and indptr.shape == (n_snapshots * n_nodes + 1,) != (1,)
        and indices.shape == data.shape == (indptr[-1],)
        and indptr[0] == 0
        and (indptr[1:] >= indptr[:-1]).all()
        and 0 <= indices.min(initial=0) <= indices.max(initial=0) < n_nodes
        and (np.isfinite(data) & ((data != 0) if signed else (data > 0))).all()
    )
    if is_sound:
        stacked = _storage.csr_from_parts(data, indices, indptr, n_nodes)
        node = np.tile(np.arange(n_nodes, dtype=np.int32), n_snapshots)
        has_loop = (np.repeat(node, np.diff(indptr)) == indices).any()
        if stacked.has_canonical_format and not has_loop:
            return stacked
    raise ValueError("its edges are damaged")
