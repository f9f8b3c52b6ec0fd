"""The edge distributions of the exact-ICL models, each with its conjugate prior.

A distribution is an ``Emission``, for arrays of blocks, and a ``Law``, for the kernels.
To add one, write the two and name it in ``_choice.py``.
"""

from ._activity import Activity, estimate_activity
from ._base import Emission, Entries
from ._bernoulli import Bernoulli
from ._categorical import Categorical
from ._choice import EmissionChoice
from ._forecast import ActivityForecast
from ._gaussian import Gaussian
from ._poisson import Poisson

__all__ = [
    "Activity",
    "ActivityForecast",
    "Bernoulli",
    "Categorical",
    "Emission",
    "EmissionChoice",
    "Entries",
    "Gaussian",
    "Poisson",
    "estimate_activity",
]
