"""Keep publishers' files in a folder: checked, and written whole or not at all."""

import gzip
import hashlib
import http.client
import io
import os
import time
import urllib.error
import urllib.request
import uuid
import zlib
from pathlib import Path
from typing import NamedTuple

from .._utils._validation import check_integer

_TIMEOUT = 60
# Far more than any published file here needs, so that no download is endless.
_MOST_BYTES, _MOST_SECONDS = 2**27, 1800


class Remote(NamedTuple):
    """A published file."""

    url: str
    sha256: str
    # Whether the checksum is of the text inside a gzip file.
    of_content: bool = False

    def matches(self, data: bytes) -> bool:
        """Tell whether bytes are the published file."""
        try:
            content = data
            if self.of_content:
                content = gzip.GzipFile(fileobj=io.BytesIO(data)).read(_MOST_BYTES)
        except (OSError, EOFError, zlib.error):
            return False
        return hashlib.sha256(content).hexdigest() == self.sha256


class Cache(NamedTuple):
    """A data set's folder, and how to fill it."""

    data_home: str | os.PathLike[str] | None
    name: str
    download_if_missing: bool
    n_retries: int
    delay: float

    def get(self, remote: Remote) -> Path:
        """Return the path of a checked copy, downloading one if need be."""
        check_integer("n_retries", self.n_retries, minimum=0)
        home = self.data_home or os.environ.get("SKLEARN_DYNSBM_DATA")
        folder = Path(home or "~/sklearn_dynsbm_data").expanduser() / self.name
        path = folder / remote.url.rpartition("/")[2]
        if path.exists() and remote.matches(path.read_bytes()):
            return path
        if not self.download_if_missing:
            state = "does not match its checksum" if path.exists() else "is missing"
            raise OSError(f"{path} {state}. Pass download_if_missing=True to get it.")
        data = self._download(remote, path)
        folder.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f"{path.name}.{uuid.uuid4().hex}.part")
        try:
            partial.write_bytes(data)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
        return path

    def _download(self, remote: Remote, path: Path) -> bytes:
        for attempt in range(self.n_retries + 1):
            time.sleep(self.delay if attempt else 0)
            try:
                with urllib.request.urlopen(remote.url, timeout=_TIMEOUT) as response:
                    data = _read_within_limits(response)
            except OverflowError as error:
                raise OSError(
                    f"Stopped downloading {remote.url}: {error}. Get the file another "
                    f"way and save it as {path}."
                ) from None
            except (OSError, http.client.HTTPException) as error:
                cause = f"{error}. This machine may be offline"
                if isinstance(error, urllib.error.HTTPError):
                    cause = f"the server answered {error.code}"
                    error.close()
                continue
            if remote.matches(data):
                return data
            cause = "what came does not match the published checksum"
        raise OSError(
            f"Could not download {remote.url} in {self.n_retries + 1} tries: {cause}. "
            f"Try later, or get the file another way and save it as {path}."
        )


def _read_within_limits(response: http.client.HTTPResponse) -> bytes:
    data, deadline = bytearray(), time.monotonic() + _MOST_SECONDS
    while piece := response.read1(2**20):
        data += piece
        if len(data) > _MOST_BYTES:
            raise OverflowError(f"it passed the limit of {_MOST_BYTES // 2**20} MiB")
        if time.monotonic() > deadline:
            raise OverflowError(f"it passed the limit of {_MOST_SECONDS // 60} minutes")
    return bytes(data)
