"""Refuse what would not fit in memory, before it is allocated."""

import math
import os
from pathlib import Path

MAX_NODE_SNAPSHOTS = 200_000_000
_ASSUMED_MEMORY = 16 * 2**30


def check_network_size(n_snapshots: int, n_nodes: int) -> None:
    """Raise if a network has more node-snapshots than the package supports."""
    if int(n_snapshots) * int(n_nodes) > MAX_NODE_SNAPSHOTS:
        raise ValueError(
            f"{n_snapshots:,} snapshots of {n_nodes:,} nodes exceed the limit of "
            f"{MAX_NODE_SNAPSHOTS:,} node-snapshots. Use fewer snapshots (a wider "
            "bin_width, or start= and end=) or fewer nodes."
        )


def check_dense_size(shape: tuple[int, ...], what: str, alternative: str) -> None:
    """Raise if a float64 array of this shape would take over half the memory."""
    size = 8 * math.prod(int(length) for length in shape)
    if size > _memory() / 2:
        raise ValueError(
            f"{what} would be a dense array of shape {shape}, {size / 2**30:,.1f} "
            f"GiB, which is too large for this machine's memory. {alternative}"
        )


def _memory() -> int:
    """Return the bytes of memory of the machine, or of its container if fewer."""
    try:
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        return _ASSUMED_MEMORY
    try:
        return min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return total
