"""Write a column of pandas as JSON and plain arrays, and read it back.

A column is an object with one of these sets of keys: ``range`` (start, stop and step);
``array`` (the name of a member), with ``zone`` for dates in UTC that have one;
``codes``, ``categories`` and ``ordered``; or ``values`` and ``dtype``. Among values, a
list is a tuple, and an object of one key is a date, a length of time or a missing one.
"""

import datetime
from contextlib import suppress
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd


def encode_column(column: Any, arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    """Return a column's description, adding what is numeric to ``arrays``."""
    dtype, name = column.dtype, f"column_{len(arrays)}"
    if isinstance(column, pd.RangeIndex):
        return {"range": [column.start, column.stop, column.step]}
    if isinstance(dtype, pd.CategoricalDtype):
        arrays[name] = column.array.codes
        categories = encode_column(dtype.categories, arrays)
        return {"codes": name, "categories": categories, "ordered": bool(dtype.ordered)}
    if isinstance(dtype, pd.DatetimeTZDtype):
        arrays[name] = pd.DatetimeIndex(column).tz_convert(None).to_numpy()
        return {"array": name, "zone": encode_zone(dtype.tz)}
    if isinstance(dtype, np.dtype) and dtype.kind in "biufMm":
        arrays[name] = column.to_numpy()
        return {"array": name}
    return {"values": list(map(_encode, column.tolist())), "dtype": str(dtype)}


def decode_column(column: dict[str, Any], arrays: dict[str, np.ndarray]) -> Any:
    """Return a column as an array, as an index cannot hold every type of number."""
    if "array" in column and "zone" not in column:
        return arrays[column["array"]]
    return decode_index(column, arrays)


def decode_index(column: dict[str, Any], arrays: dict[str, np.ndarray]) -> pd.Index:
    """Return the column that ``encode_column`` described."""
    if "range" in column:
        return pd.RangeIndex(*column["range"])
    if "codes" in column:
        categories = decode_index(column["categories"], arrays)
        codes = arrays[column["codes"]]
        return pd.Index(pd.Categorical.from_codes(codes, categories, column["ordered"]))
    if "array" in column:
        index = pd.Index(arrays[column["array"]])
        if "zone" in column:
            index = index.tz_localize("UTC").tz_convert(decode_zone(column["zone"]))
        return index
    values = pd.Index(list(map(_decode, column["values"])), object, tupleize_cols=False)
    # Before pandas 3, "str" is no dtype of its own and would spell out missing values.
    if column["dtype"] != "str":
        # Not every type can be made from its name, or without pyarrow.
        with suppress(TypeError, ValueError, NotImplementedError, ImportError):
            return values.astype(column["dtype"])
    return values.infer_objects()


def encode_zone(zone: Any) -> str | float:
    """Return a zone's name, or the seconds of a fixed offset from UTC."""
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return name
    if (offset := zone.utcoffset(None)) is not None:
        return offset.total_seconds()
    # dateutil shows only the file that it read.
    _, found, name = repr(zone).removesuffix("')").rpartition("zoneinfo/")
    if not found:
        raise ValueError(
            f"The time zone {zone!r} has no name. Build the network "
            'with a named one, such as tz="Europe/Rome".'
        )
    return name


def decode_zone(zone: str | float) -> datetime.tzinfo:
    """Return the zone that ``encode_zone`` described."""
    if isinstance(zone, str):
        return ZoneInfo(zone)
    return datetime.timezone(datetime.timedelta(seconds=zone))


def _encode(value: Any) -> Any:
    if value is pd.NA or value is pd.NaT:
        return {"missing": str(value)}
    if isinstance(value, datetime.datetime | np.datetime64):
        return {"datetime": pd.Timestamp(value).isoformat()}
    if isinstance(value, datetime.date):
        return {"date": value.isoformat()}
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return {"timedelta": pd.Timedelta(value).isoformat()}
    if isinstance(value, tuple):
        return list(map(_encode, value))
    value = value.item() if isinstance(value, np.generic) else value
    if value is None or isinstance(value, str | int | float):
        return value
    raise ValueError(
        f"{value!r} is a {type(value).__name__}, but ids and node attributes "
        "must be numbers, text, dates or tuples: convert it, as with astype(str)."
    )


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_decode, value))
    if not isinstance(value, dict):
        return value
    ((kind, text),) = value.items()
    readers: dict[str, Any] = {
        "missing": {"<NA>": pd.NA, "NaT": pd.NaT}.__getitem__,
        "datetime": pd.Timestamp,
        "date": datetime.date.fromisoformat,
        "timedelta": pd.Timedelta,
    }
    return readers[kind](text)
