"""Open what a caller names: one file, a list of them, or a glob pattern."""

import glob
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from ._archives import Member, read_members


class Files(NamedTuple):
    """The files that a path stands for."""

    members: list[Member]
    # Whether they were named as several, even if only one was found.
    is_series: bool
    # Whether the caller gave their order.
    is_ordered: bool = False


def is_file(source: Any) -> bool:
    """Tell whether something is a path or an open file, and no table in memory."""
    return isinstance(source, str | os.PathLike) or hasattr(source, "read")


def open_files(path: Any) -> Files:
    """Return the files that a path, a pattern or a list stands for."""
    if isinstance(path, str | os.PathLike):
        pattern = os.path.expanduser(path)
        if not os.path.exists(pattern) and re.search(r"[*?[]", pattern):
            found = [p for p in glob.glob(pattern, recursive=True) if os.path.isfile(p)]
            if not found:
                raise FileNotFoundError(f"No file matches {pattern!r}.")
            return Files(_open_all(found), True)
    elif isinstance(path, list | tuple | Iterator) and not hasattr(path, "read"):
        if not (paths := list(path)):
            raise ValueError("The list of files is empty. Check the folder's name.")
        return Files(_open_all(paths), True, isinstance(path, Sequence))
    members = read_members(path)
    return Files(members, len(members) > 1)


def open_one(path: Any) -> bytes:
    """Return the bytes of a path that must stand for a single file."""
    members = read_members(path)
    if len(members) > 1:
        names = [member.name for member in members[:20]]
        raise ValueError(f"The archive holds {names}. Extract the one file to read.")
    return members[0].data


def _open_all(paths: list[Any]) -> list[Member]:
    members = []
    for path in paths:
        with naming(path if isinstance(path, str | os.PathLike) else ""):
            members += read_members(path)
    return members


@contextmanager
def naming(file: Any) -> Iterator[None]:
    """Put a file's name before the errors that it causes."""
    try:
        yield
    except ValueError as error:
        if not file:
            raise
        raise ValueError(f"{file}: {error}") from None
