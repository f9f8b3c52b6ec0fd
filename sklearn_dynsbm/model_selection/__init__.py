"""Choose settings within a model, compare models and clusterings, and check a fit."""

from ._compare import compare_models, label_agreement
from ._goodness import goodness_of_fit
from ._scorers import (
    InSample,
    auc_scorer,
    average_precision_scorer,
    cluster_gain_scorer,
    gain_per_edge_scorer,
    icl_scorer,
    neg_cl_bic_scorer,
)
from ._suggest import suggest_models

__all__ = [
    "InSample",
    "auc_scorer",
    "average_precision_scorer",
    "cluster_gain_scorer",
    "compare_models",
    "gain_per_edge_scorer",
    "goodness_of_fit",
    "icl_scorer",
    "label_agreement",
    "neg_cl_bic_scorer",
    "suggest_models",
]
