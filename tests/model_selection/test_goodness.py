"""The check of fit."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline

from sklearn_dynsbm import MarkovSBM, TemporalSBM, TransitionSBM, datasets
from sklearn_dynsbm.model_selection import _goodness, _statistics, goodness_of_fit
from sklearn_dynsbm.plotting import plot_goodness_of_fit
from sklearn_dynsbm.preprocessing import SnapshotAggregator

from ..estimators import each_estimator, quick, short_runs
from . import oracle

SIMULATORS = {
    "CommunitySBM": lambda: datasets.make_community_sbm(60, 8, 2, random_state=0),
    "TransitionSBM": lambda: datasets.make_transition_sbm(40, 8, 2, random_state=0),
    "MarkovSBM": lambda: datasets.make_markov_sbm(40, 8, 2, random_state=0),
    "TemporalSBM": lambda: datasets.make_temporal_sbm(30, 8, 2, random_state=0),
    "TemporalERGMMixture": lambda: datasets.make_ergm_mixture(40, 8, random_state=0),
    "AutoregressiveSBM": lambda: datasets.make_autoregressive_sbm(
        30, 8, 2, random_state=0
    ),
    "DirichletProcessSBM": lambda: datasets.make_dirichlet_process_sbm(
        40, random_state=0
    ),
}


def check(model, X=None):
    return goodness_of_fit(model, X, n_simulations=20, random_state=0)


@pytest.mark.parametrize("kind", oracle.KINDS)
def test_observed_values_against_dense_formulas(kind, monkeypatch):
    monkeypatch.setattr(_statistics, "_BATCH", 70)
    net = oracle.planted(kind)[0]
    table = check(quick(TemporalSBM, emission="bernoulli").fit(net), net)
    assert table["observed"].tolist() == pytest.approx(oracle.statistics(net))
    # Absent nodes get no edges in the draws either.
    assert table["simulated"].iloc[0] == pytest.approx(
        table["observed"].iloc[0], rel=0.1
    )


def test_absences_that_a_model_draws_are_not_taken_out_twice():
    row = check(quick(MarkovSBM).fit(oracle.planted("absent", 12, 30)[0])).loc["edges"]
    assert row["simulated"] == pytest.approx(row["observed"], rel=0.1)


@short_runs
@each_estimator
def test_a_model_passes_on_its_own_simulator(cls):
    assert check(quick(cls).fit(SIMULATORS[cls.__name__]()[0]))["fits"].all()


@pytest.mark.parametrize("n_draws", [5, 100])
def test_the_ranges_allow_for_five_statistics(n_draws):
    first, *draws = np.random.default_rng(0).normal(50, size=(n_draws + 1, 20_000))
    low, high = _goodness._range(np.array(draws))
    assert 0.005 < np.mean((first < low) | (first > high)) < 0.012


def test_lasting_ties_fail_a_model_without_memory_and_the_plot_shows_it():
    net = SIMULATORS["TransitionSBM"]()[0]
    model = quick(MarkovSBM).fit(net)
    table = check(model, net)
    assert table["fits"].dtype == bool
    assert table.loc["tie_duration", "observed"] > table.loc["tie_duration", "high"]
    assert pd.concat([table, check(model)])["low"].tolist() == 2 * table["low"].tolist()

    axes = Figure(dpi=50).subplots(1, 2)
    rows = table.loc[["edges", "tie_duration"]]
    edges, lasting = plot_goodness_of_fit(rows, ax=axes)
    edges.figure.draw_without_rendering()
    assert edges.lines[-1].get_ydata().tolist() == [x.nnz / 2 for x in net]
    assert lasting.lines[-1].get_ydata().sum() == pytest.approx(1)
    assert ["not" in ax.get_title() for ax in axes] == [False, True]
    with pytest.raises(ValueError, match="5 Axes"):
        plot_goodness_of_fit(table, ax=axes)
    with pytest.raises(ValueError, match="goodness_of_fit returns"):
        plot_goodness_of_fit(pd.DataFrame(table.to_dict()))


def test_pipelines_and_bad_arguments():
    net = oracle.planted("undirected", 8)[0]
    pipeline = make_pipeline(SnapshotAggregator(), quick(TransitionSBM)).fit(net)
    pd.testing.assert_frame_equal(check(pipeline, net), check(pipeline[-1]))
    with pytest.raises(NotFittedError):
        check(TransitionSBM(), net)
    with pytest.raises(ValueError, match="never saw"):
        check(pipeline, oracle.planted("undirected", 8, 24)[0])
    with pytest.raises(ValueError, match="n_simulations"):
        goodness_of_fit(pipeline, n_simulations=1)
