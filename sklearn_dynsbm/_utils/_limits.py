"""Refuse what would not fit in memory, or would never end, before it starts."""

import math
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

MAX_NODE_SNAPSHOTS = 200_000_000
MAX_SAMPLED_SNAPSHOTS = 1_000_000
_ASSUMED_MEMORY = 16 * 2**30
# Peak bytes while a network is built, for each of these.
_NODE_SNAPSHOT_BYTES, _SNAPSHOT_BYTES, EDGE_BYTES = 32, 40, 64


def check_network_size(n_snapshots: int, n_nodes: int) -> None:
    """Raise if a network has more node-snapshots than the package or memory allows."""
    what = f"{n_snapshots:,} snapshots of {n_nodes:,} nodes"
    remedy = (
        "Use fewer snapshots (a wider bin_width, or start= and end=) or fewer nodes."
    )
    if int(n_snapshots) * int(n_nodes) > MAX_NODE_SNAPSHOTS:
        raise ValueError(
            f"{what} exceed the limit of {MAX_NODE_SNAPSHOTS:,} node-snapshots. "
            + remedy
        )
    each = _SNAPSHOT_BYTES + _NODE_SNAPSHOT_BYTES * int(n_nodes)
    check_memory(int(n_snapshots) * each, what, remedy)


def check_sample_size(n_snapshots: int, n_nodes: int, edges_each: float) -> None:
    """Raise if a sample, with so many edges in each snapshot, is too large to draw."""
    remedy = "Ask for fewer snapshots."
    if n_snapshots > MAX_SAMPLED_SNAPSHOTS:
        raise ValueError(
            f"n_snapshots={n_snapshots:,} exceeds the limit of "
            f"{MAX_SAMPLED_SNAPSHOTS:,} snapshots in a sample. {remedy}"
        )
    check_network_size(n_snapshots, n_nodes)
    n_edges = int(n_snapshots * edges_each)
    check_memory(2 * EDGE_BYTES * n_edges, f"A sample of {n_edges:,} edges", remedy)


def check_cluster_limit(name: str, asked: int, limit: int, model: str) -> None:
    """Raise if a model is asked for more clusters than it can fit in useful time."""
    if asked > limit:
        raise ValueError(
            f"{name}={asked:,} exceeds the limit of {limit:,} clusters of {model}, "
            "whose cost grows at least with their square. Ask for fewer, or use "
            "CommunitySBM."
        )


def check_memory(n_bytes: float, what: str, remedy: str) -> None:
    """Raise if something needs more memory than this process may use."""
    if n_bytes > (memory := _memory()):
        raise ValueError(
            f"{what} would need {n_bytes / 2**30:,.1f} GiB or more, and this process "
            f"may use {memory / 2**30:,.1f} GiB of memory. {remedy}"
        )


def check_dense_size(shape: tuple[int, ...], what: str, alternative: str) -> None:
    """Raise if a float64 array of this shape would take over half the memory."""
    size = 8 * math.prod(int(length) for length in shape)
    if size > (memory := _memory()) / 2:
        raise ValueError(
            f"{what} would be a dense array of shape {shape}, {size / 2**30:,.1f} "
            f"GiB, which is too large for the {memory / 2**30:,.1f} GiB of memory that "
            f"this process may use. {alternative}"
        )


def _memory() -> int:
    """Return the bytes that the machine, the container and ``ulimit`` all allow."""
    return min([_machine_memory(), *_left_by_ulimit()])


@cache
def _machine_memory() -> int:
    try:
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        return _ASSUMED_MEMORY
    return min([total, *_container_limits(Path("/"))])


def _container_limits(root: Path) -> list[int]:
    """Return the memory limits of the process's control group and of those above."""
    groups = ["/"]
    with suppress(OSError):
        lines = (root / "proc/self/cgroup").read_text().splitlines()
        entries = (line.split(":", 2) for line in lines)
        groups += [path for _, kind, path in entries if kind in ("", "memory")]
    limits = []
    for group in (Path(path.lstrip("/")) for path in groups):
        for level in (group, *group.parents):
            for name in (
                level / "memory.max",
                "memory" / level / "memory.limit_in_bytes",
            ):
                with suppress(OSError, ValueError):
                    limits.append(int((root / "sys/fs/cgroup" / name).read_text()))
    return limits


def _left_by_ulimit() -> list[int]:
    """Return what is left under the limits on address space and on data."""
    try:
        import resource
    except ImportError:  # Windows has no such limits.
        return []
    left = []
    for kind, field in ((resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5)):
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            with suppress(OSError):
                pages = int(Path("/proc/self/statm").read_text().split()[field])
                limit -= pages * resource.getpagesize()
            left.append(max(limit, 0))
    return left
