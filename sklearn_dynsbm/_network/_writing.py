"""Write a file whole or not at all, and leave its permissions as they were."""

import errno
import os
import shutil
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO, Any


@contextmanager
def replacing(path: Any) -> Iterator[IO[bytes]]:
    """Yield a stream whose bytes take the place of a file once all are written."""
    file = Path(path).expanduser()
    try:
        old = file.stat() if file.exists() else None
        if old is not None and not stat.S_ISREG(old.st_mode):
            # A pipe or a device holds nothing that could be lost.
            with file.open("wb") as stream:
                yield stream
            return
        # The administrator may write anything, but the mode says what was meant.
        if old and not ("w" in stat.filemode(old.st_mode) and os.access(file, os.W_OK)):
            raise PermissionError(
                errno.EACCES, "The file is read-only. Choose another name"
            )
        with _beside(file.resolve(), old) as stream:
            yield stream
    except OSError as error:
        raise type(error)(error.errno, error.strerror, str(file)) from None


@contextmanager
def _beside(file: Path, old: os.stat_result | None) -> Iterator[IO[bytes]]:
    """Write next to a file, in private if there is one, and then move into place."""
    draft = file.with_name(f".{uuid.uuid4().hex}.part")
    mode = 0o666 if old is None else 0o600
    try:
        with open(draft, "xb", opener=partial(os.open, mode=mode)) as stream:
            yield stream
        if old is None or _take_after(draft, file, old):
            draft.replace(file)
        else:
            shutil.copyfile(draft, file)
    finally:
        with suppress(OSError):
            draft.unlink()


def _take_after(draft: Path, file: Path, old: os.stat_result) -> bool:
    """Give a draft a file's owner and permissions; tell if it can then stand for it."""
    if old.st_nlink > 1:  # The file's other names would keep the old bytes.
        return False
    new = draft.stat()
    try:
        if (new.st_uid, new.st_gid) != (old.st_uid, old.st_gid):
            os.chown(draft, old.st_uid, old.st_gid)
        shutil.copystat(file, draft)
    except PermissionError:
        return False
    os.utime(draft)
    return True
