"""From the trials of a comparison to its table."""

from typing import Any

import numpy as np
import pandas as pd

from ._baselines import BASELINES
from ._trials import Fold, Trial

# A row's trials by split, and under None that on all of the data.
Trials = dict[int | None, Trial]

_COLUMNS = ["score", "score_std", "score_se", "auc", "n_clusters", "icl", "cl_bic"]
_COLUMNS += ["fit_time", "note", "score_diff", "score_diff_se", "icl_and_cl_bic"]
_COLUMNS += ["cluster_gain", "cluster_gain_se"]
_BY_SPLIT = ("score", "cluster_gain")
_OWN_SCALE = "not comparable between rows"
OTHER_DATA = "Scored on other dyads or edges than the baselines: not comparable."


def tabulate(trials: dict[Any, Trials], baselines: Trials) -> pd.DataFrame:
    """Return a row for each name and each baseline, best score first."""
    trials = trials | {
        name: {
            k: each._replace(result=each.result and each.result[name])
            for k, each in baselines.items()
        }
        for name in BASELINES
    }
    rows = [_summarize(each, trials[BASELINES[0]]) for each in trials.values()]
    splits = {name: [f"split{k}_{name}" for k in baselines] for name in _BY_SPLIT}
    columns = [*_COLUMNS, *splits["score"], *splits["cluster_gain"]]
    table = pd.DataFrame(rows, pd.Index(trials, name="model"), columns)
    table["icl_and_cl_bic"] = np.where(table["icl"].notna(), _OWN_SCALE, "")

    comparable = table["score"].notna() & ~table["note"].str.startswith(OTHER_DATA)
    if len(scores := table.loc[comparable, splits["score"]]):
        behind = scores - scores.iloc[scores.mean(axis=1).argmax()]
        table["score_diff"], table["score_diff_se"] = (
            behind.mean(axis=1),
            behind.sem(axis=1),
        )
    return table.sort_values(list(_BY_SPLIT), ascending=False, kind="stable")


def _summarize(trials: Trials, reference: Trials) -> dict[str, Any]:
    row: dict[str, Any] = {"note": _note(trials)}
    if None in trials and trials[None].result:
        row |= trials[None].result[1]
    folds: dict[Any, Fold] = {
        k: trials[k].result for k in reference if trials[k].result
    }
    for k, fold in folds.items():
        row |= {f"split{k}_{name}": getattr(fold, name) for name in _BY_SPLIT}
    if len(folds) < len(reference):
        return row
    if any(
        fold.outcomes
        and (base := reference[k].result)
        and fold.outcomes != base.outcomes
        for k, fold in folds.items()
    ):
        row["note"] = f"{OTHER_DATA} {row['note']}".strip()
    table = pd.DataFrame(folds.values())
    return row | {
        "score": table["score"].mean(),
        "score_std": table["score"].std(),
        "score_se": table["score"].sem(),
        "auc": table["auc"].mean(),
        "cluster_gain": table["cluster_gain"].mean(),
        "cluster_gain_se": table["cluster_gain"].sem(),
    }


def _note(trials: Trials) -> str:
    """Give each message once, with where it arose; those of failures come first."""
    places: dict[str, list[str]] = {}
    for k, trial in sorted(trials.items(), key=lambda item: bool(item[1].result)):
        for message in dict.fromkeys(trial.messages):
            places.setdefault(message, []).append(
                "all data" if k is None else f"split {k}"
            )
    return " ".join(f"{text} [{', '.join(where)}]" for text, where in places.items())
