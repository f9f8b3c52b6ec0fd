"""Open what a caller names: one file, a list of them, a folder or a glob pattern."""

import glob
import io
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple

from ._archives import NODE_TABLE, Member, choose_files, read_members


class Files(NamedTuple):
    """The files that a path stands for."""

    members: list[Member]
    # Whether they were named as several, even if only one was found.
    is_series: bool
    # Whether the caller gave their order.
    is_ordered: bool = False
    # The table of nodes that lies beside the edges in an archive or a folder.
    nodes: IO[bytes] | None = None
    # Whether the files all came from one archive or folder.
    is_bundle: bool = False


def is_file(source: Any) -> bool:
    """Tell whether something is a path or an open file, and no table in memory."""
    return isinstance(source, str | os.PathLike) or hasattr(source, "read")


def open_files(path: Any) -> Files:
    """Return the files that a path, a pattern or a list stands for."""
    if isinstance(path, str | os.PathLike):
        pattern = os.path.expanduser(path)
        if os.path.isdir(pattern):
            return _bundle(_open_folder(Path(pattern)))
        if not os.path.exists(pattern) and re.search(r"[*?[]", pattern):
            found = [p for p in glob.glob(pattern, recursive=True) if os.path.isfile(p)]
            if not found:
                raise FileNotFoundError(f"No file matches {pattern!r}.")
            return Files(_open_all(found), True)
    elif isinstance(path, list | tuple | Iterator) and not hasattr(path, "read"):
        if not (paths := list(path)):
            raise ValueError("The list of files is empty. Check the folder's name.")
        return Files(_open_all(paths), True, isinstance(path, Sequence))
    return _bundle(read_members(path))


def _bundle(members: list[Member]) -> Files:
    tables = [member for member in members if NODE_TABLE.search(member.name)]
    if len(members) == 1 or len(tables) != 1:
        return Files(members, len(members) > 1, is_bundle=True)
    members.remove(tables[0])
    nodes = io.BytesIO(tables[0].data)
    return Files(members, len(members) > 1, nodes=nodes, is_bundle=True)


def _open_folder(folder: Path) -> list[Member]:
    """Return the files of a folder and those below it, named from that folder."""
    names = (p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())
    members = []
    for name in choose_files(sorted(names), "folder"):
        with naming(name):
            found = read_members(folder / name)
        members += found if len(found) > 1 else [Member(name, found[0].data)]
    return members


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
