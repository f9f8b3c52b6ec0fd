"""Choose settings within a model, and compare models."""

from ._compare import compare_models, label_agreement
from ._scorers import InSample, icl_scorer, neg_cl_bic_scorer

__all__ = [
    "InSample",
    "compare_models",
    "icl_scorer",
    "label_agreement",
    "neg_cl_bic_scorer",
]
