"""Every old name, and what lets objects pickled by earlier releases open."""

import inspect
import pkgutil
import sys
from types import ModuleType
from typing import Any

from sklearn.base import BaseEstimator

# For each estimator, other names of its fitted attributes, and the name in use.
ALIASES = {"TemporalSBM": {"rates_": "block_means_"}}
# Where pickles look for a class, and where it is now, both within the package.
MOVED = {
    "_community._forecasts.Forecaster": "_community.results._forecasts.Forecaster",
    "_community._rates.Rates": "_compat.Retired",
}


class Retired(tuple):
    """Stands for a private tuple of an old pickle, which nothing reads any more."""

    def __new__(cls, *fields: Any) -> "Retired":
        return super().__new__(cls)


class Compatible(BaseEstimator):
    """An estimator that answers to old names, and opens from old pickles."""

    @classmethod
    def _aliases(cls) -> dict[str, str]:
        tables = (ALIASES.get(each.__name__, {}) for each in cls.__mro__)
        return {old: new for table in tables for old, new in table.items()}

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        for old, new in ALIASES.get(cls.__name__, {}).items():
            setattr(cls, old, _alias(new))

    def __setstate__(self, state: dict[str, Any]) -> None:
        aliases = self._aliases()
        state = {aliases.get(name, name): value for name, value in state.items()}
        if "_learnt" in state:
            state["_learnt"] = frozenset(aliases.get(n, n) for n in state["_learnt"])
        # A parameter added since then has the default that keeps the old behaviour.
        for name, parameter in inspect.signature(type(self)).parameters.items():
            if parameter.default is not parameter.empty:
                state.setdefault(name, parameter.default)
        super().__setstate__(state)


def _alias(name: str) -> property:
    return property(
        lambda self: getattr(self, name),
        lambda self, value: setattr(self, name, value),
        doc=f"Another name for ``{name}``.",
    )


def restore_moved_classes() -> None:
    """Put each class that has moved where old pickles look for it."""
    for old, new in MOVED.items():
        module, _, name = f"{__package__}.{old}".rpartition(".")
        home = sys.modules.setdefault(module, ModuleType(module))
        setattr(home, name, pkgutil.resolve_name(f"{__package__}.{new}"))
