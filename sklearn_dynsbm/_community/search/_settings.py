"""How hard the search tries. Size sets the effort, and never the method."""

from typing import NamedTuple

from ..data._contacts import Contacts

# Past these numbers of entries, the search takes less care.
_MEDIUM, _LARGE = 200_000, 1_000_000


class Settings(NamedTuple):
    """The effort of one search."""

    # The most restarts that n_init="auto" makes.
    n_restarts: int = 6
    # The fits to resampled contacts that say how sure the answer is.
    n_replicates: int = 12
    # The most clusters that a node is tried in beside its own, and by how much its best
    # rough path through one may lose to its own.
    width: int = 8
    slack: float = 4.0
    # A gain in the objective that is not worth a sweep or a proposal.
    tolerance: float = 0.5
    # The most sweeps that a proposal gets before it is judged.
    n_sweeps: int = 12
    # The turns of proposals that may fail in a row.
    patience: int = 3
    # The changes that are tried though they seem to lose, as the estimate is rough.
    n_long_shots: int = 1
    # Whether starts get a second sweep, and the pilot measures and chooses more often.
    thorough: bool = True


def settings_for(contacts: Contacts) -> Settings:
    """Return the effort that a network's size affords."""
    size = len(contacts.value)
    if size < _MEDIUM:
        return Settings(tolerance=max(0.5, 2e-5 * size))
    if size < _LARGE:
        return Settings(n_restarts=2, n_replicates=6, tolerance=2e-5 * size, patience=2)
    return Settings(
        n_restarts=1,
        n_replicates=3,
        width=4,
        slack=2.0,
        tolerance=5e-4 * size,
        n_sweeps=8,
        patience=0,
        n_long_shots=0,
        thorough=False,
    )
