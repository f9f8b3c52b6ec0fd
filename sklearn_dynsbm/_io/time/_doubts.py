"""Warn of times that make snapshots which were hardly meant."""

import pandas as pd

from ..._utils._limits import check_network_size
from ..._utils._validation import warn
from ._auto import suggest_width


def check_raw_times(times: pd.Index, n_nodes: int, n_rows: int) -> None:
    """Refuse, or warn of, timestamps that were meant to be binned."""
    if len(times) < 1000:
        return
    advice = f'Pass a width, such as bin_width={suggest_width(times)}, or "auto".'
    try:
        check_network_size(len(times), n_nodes)
    except ValueError as error:
        raise ValueError(
            f"Each distinct time is a snapshot: {error} {advice}"
        ) from None
    numbered = times.dtype.kind in "iu" and times[-1] - times[0] == len(times) - 1
    if n_rows / len(times) < (2 if numbered else max(n_nodes / 4, 2)):
        warn(
            f"Each distinct time is a snapshot, which gives {len(times):,} nearly "
            f"empty ones, of {n_rows / len(times):.1f} rows on average. {advice}"
        )
