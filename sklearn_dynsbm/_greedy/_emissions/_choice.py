"""The parameters by which an estimator names its edge distribution."""

from numbers import Real
from typing import Any

import numpy as np

from ..._network import DynamicNetwork, stack_of
from ..._utils._validation import check_option, check_pair, check_positive, warn
from ._activity import Activity, estimate_activity
from ._base import Emission
from ._bernoulli import Bernoulli
from ._categorical import Categorical
from ._gaussian import Gaussian
from ._poisson import Poisson

EMISSIONS = ("bernoulli", "poisson", "gaussian", "categorical")


class EmissionChoice:
    """The part of an estimator that has the parameter ``emission``, and its priors."""

    emission: str
    degree_corrected: bool
    edge_prior: tuple[float, float]
    rate_prior: Any
    value_prior: Any
    category_prior: float

    @property
    def _models_counts(self) -> bool:
        return self.emission == "poisson"

    _supports_signed: Any = property(
        lambda self: self.emission in ("gaussian", "categorical")
    )

    def _check_emission(self) -> None:
        check_option("emission", self.emission, EMISSIONS)
        check_option("degree_corrected", self.degree_corrected, (False, True))
        if self.degree_corrected and not self._models_counts:
            raise ValueError(
                f"degree_corrected=True is for counts, but emission={self.emission!r}. "
                'Set emission="poisson", which also suits sparse edges of value 1.'
            )
        check_pair("edge_prior", self.edge_prior)
        if not _is_auto(self.rate_prior):
            check_pair('rate_prior, unless "auto",', self.rate_prior)
        if not _is_auto(self.value_prior):
            _check_value_prior(self.value_prior)
        check_positive("category_prior", self.category_prior)

    def _make_emission(self, net: DynamicNetwork) -> Emission:
        """Return the distribution, with any prior that is "auto" scaled to ``net``."""
        a, b = self.edge_prior
        if self.emission == "bernoulli":
            return Bernoulli(a, b)
        if self.emission == "categorical":
            return Categorical.of(net, a, b, self.category_prior)
        if self.emission == "poisson":
            auto = _is_auto(self.rate_prior)
            return Poisson.scaled_to(net) if auto else Poisson(*self.rate_prior)
        if _is_auto(self.value_prior):
            return Gaussian.scaled_to(net, a, b)
        centre, weight, shape, rate = self.value_prior
        return Gaussian(a, b, centre, weight, shape, (rate / shape) ** 0.5)

    def _make_activity(
        self, net: DynamicNetwork, active: np.ndarray
    ) -> Activity | None:
        """Return the nodes' activities, if the model corrects for degree."""
        return estimate_activity(net, active) if self.degree_corrected else None

    def _show_estimates(
        self, emission: Emission, parameters: np.ndarray, activity: Activity | None
    ) -> None:
        """Set ``block_means_``, and the fitted attributes that go with it."""
        vars(self).update(emission.attributes(parameters))
        if activity is not None:
            directed = vars(self)["_network"].directed
            self.activity_ = np.column_stack(activity[:2]) if directed else activity[0]

    def _warn_of_new_categories(self, net: DynamicNetwork) -> None:
        """Warn if a network given to a fitted model has values that it has not seen."""
        if (categories := getattr(self, "categories_", None)) is not None:
            new = np.setdiff1d(stack_of(net).data, categories)
            if len(new):
                warn(
                    f"X has edges of value {new[0]:g}, which is not among categories_. "
                    "They count as edges, and their value is not used."
                )


def _is_auto(prior: Any) -> bool:
    return isinstance(prior, str) and prior == "auto"


def _check_value_prior(prior: Any) -> None:
    numbers = list(prior) if isinstance(prior, tuple | list) or np.ndim(prior) else []
    finite = all(isinstance(x, Real) and np.isfinite(float(x)) for x in numbers)
    if len(numbers) != 4 or not finite or min(numbers[1:]) <= 0:
        raise ValueError(
            'value_prior must be "auto" or four numbers: a mean, and then a weight, a '
            f"shape and a rate that are positive; got {prior!r}."
        )
