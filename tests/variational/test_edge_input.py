"""How edge covariates are matched by id and time, and what is refused."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline

from sklearn_dynsbm import DynamicNetwork, TemporalERGMMixture
from sklearn_dynsbm._utils import _limits
from sklearn_dynsbm.model_selection import goodness_of_fit
from sklearn_dynsbm.preprocessing import EdgeThreshold

from .test_edge_covariates import draw_values, simulate

IDS = [f"n{i}" for i in range(20)]
MONTHS = pd.date_range("2020-01", periods=9, freq="MS", tz="Europe/Paris")
ARRAYS = draw_values((9, 20, 20), False)
DISTANCE, ALLIANCE = ARRAYS["distance"][0], ARRAYS["alliance"]
EDGES = simulate(ARRAYS, [-0.5, 0, 1.5], False, 0)[0].toarray()
NET = DynamicNetwork.from_snapshots(EDGES, times=MONTHS, nodes=IDS)
TABLE = pd.DataFrame(DISTANCE, IDS, IDS)


def timed(array=ALLIANCE, times=MONTHS, nodes=IDS, **options):
    return DynamicNetwork.from_snapshots(
        array, times=times, nodes=nodes, signed=True, **options
    )


def model_of(values, name="x", **params):
    params = {"terms": "auto", "n_clusters": 2, "n_init": 1, "random_state": 0} | params
    return TemporalERGMMixture(edge_covariates={name: values}, **params)


def changed(array, where, value):
    array = array.copy()
    array[where] = value
    return array


def test_every_form_of_a_fixed_covariate_gives_the_same_fit():
    expected = model_of(DISTANCE).fit(NET).covariate_coef_
    wider = TABLE.reindex(index=["other", *IDS], columns=[*IDS, "other"], fill_value=9)
    for values in (
        DISTANCE.tolist(),
        changed(DISTANCE, np.eye(20, dtype=bool), np.nan),
        sparse.coo_matrix(DISTANCE),
        wider.iloc[::-1].astype("Float64"),
        timed(DISTANCE[::-1, ::-1], [1900], IDS[::-1]),
        timed([DISTANCE] * 9),
    ):
        assert_allclose(model_of(values).fit(NET).covariate_coef_, expected, 1e-6)
    for unit in (1e-9, -1e9):
        found = model_of(DISTANCE * unit).fit(NET).covariate_coef_
        assert_allclose(found * unit, expected, 1e-4)


def test_times_are_matched_as_instants():
    expected = model_of(timed()).fit(NET[2:7])
    elsewhere = MONTHS.tz_convert("Asia/Tokyo").as_unit("s")
    # The first snapshot is only conditioned on, so it needs no values.
    values = timed(ALLIANCE[3:, ::-1, ::-1], elsewhere[3:], IDS[::-1])
    model = model_of(values).fit(NET[2:7])
    assert_allclose(model.covariate_coef_, expected.covariate_coef_, 1e-6)
    assert_allclose(model.forecast(), expected.forecast(), 1e-6)
    assert model.score(NET[6:]) == pytest.approx(expected.score(NET[6:]))
    drawn = model.sample(7, random_state=0)[0]
    assert_array_equal(drawn.times, MONTHS[2:])
    assert clone(model).fit(drawn).covariate_coef_ > 1


def test_later_values_change_nothing_before_them():
    other = np.concatenate([ALLIANCE[:7], 100 * ALLIANCE[:2]])
    first, second = (model_of(timed(each)).fit(NET[:5]) for each in (ALLIANCE, other))
    assert_array_equal(first.covariate_coef_, second.covariate_coef_)
    same = first.score_samples(NET) == second.score_samples(NET)
    assert same.tolist()[1:] == 6 * [True] + 2 * [False]


def test_forecasts_keep_the_last_values_and_scores_do_not():
    held = ALLIANCE[np.minimum(np.arange(9), 5)]
    short, full = (model_of(v).fit(NET[:6]) for v in (timed()[:6], timed(held)))
    assert_array_equal(short.forecast(), full.forecast())
    assert_array_equal(short.forecast(NET[:8]), full.forecast(NET[:8]))
    assert_array_equal(*(each.sample(9, 0)[0].toarray() for each in (short, full)))
    for method in (short.score, short.predict, short.icl):
        with pytest.raises(ValueError, match="no snapshot at time 2020-07-01"):
            method(NET[5:])
    gap = model_of(timed()[[0, 1, 2, 3, 4, 8]]).fit(NET[:5])
    with pytest.raises(ValueError, match=r"no snapshot at time 2020-0[56]"):
        gap.forecast()


def test_goodness_of_fit_draws_at_the_times_of_its_data():
    model = model_of(timed(changed(ALLIANCE, slice(5, None), -9 + 9 * np.eye(20))))
    model.fit(NET[:5])
    early, late = (
        goodness_of_fit(model, part, n_simulations=2, random_state=0)["simulated"]
        for part in (NET[:4], NET[5:])
    )
    assert late["edges"] < early["edges"] / 2


def test_nodes_are_matched_by_id_after_the_fit():
    known = DynamicNetwork.from_snapshots(
        EDGES[:, :17, :17], times=MONTHS, nodes=IDS[:17]
    )
    turned = DynamicNetwork.from_snapshots(
        EDGES[:, ::-1, ::-1], times=MONTHS, nodes=IDS[::-1]
    )
    model = model_of(timed()).fit(known)
    assert model.score(turned) == pytest.approx(model.score(NET), rel=1e-4)
    proba = model.predict_proba(NET)
    assert_allclose(model.predict_proba(turned)[:, ::-1], proba, atol=1e-3)
    with pytest.raises(ValueError, match="lacks 3 of the nodes of X, such as 'n17'"):
        model_of(DISTANCE[:17, :17]).fit(known).score(NET)


def test_it_survives_scikit_learn_and_pickle():
    cv, model = TimeSeriesSplit(2), model_of(timed())
    expected = [clone(model).fit(NET[a]).score(NET[b]) for a, b in cv.split(NET)]
    pipeline = make_pipeline(EdgeThreshold(), model)
    assert_allclose(cross_val_score(pipeline, NET, cv=cv), expected)
    grid = {"edge_covariates": [None, {"x": TABLE}, {"x": timed()}]}
    assert GridSearchCV(model, grid, cv=cv).fit(NET).best_index_ == 2

    values = DISTANCE.copy()
    model = model_of(values).fit(NET)
    forecast, values[:] = model.forecast(), 0
    model = pickle.loads(pickle.dumps(model.set_params(edge_covariates=None)))
    assert_array_equal(model.forecast(), forecast)
    assert not hasattr(model_of(TABLE, terms="density").fit(NET), "block_means_")


def test_a_fold_without_times_is_not_taken_for_the_first_snapshots():
    values = timed(times=None, nodes=None)
    for model in (model_of(values), make_pipeline(EdgeThreshold(), model_of(values))):
        model.fit(EDGES[:5])
        assert model.score(EDGES[:7]) < 0
        with pytest.raises(ValueError, match="X has no times of its own"):
            model.score(EDGES[5:])


ABSENT = changed(np.ones((9, 20), dtype=bool), (4, 3), False)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (TABLE.iloc[1:, 1:], "lacks 1 of the nodes of X, such as 'n0'"),
        (pd.DataFrame(DISTANCE), "its own ids are like 0"),
        (TABLE.iloc[1:], "only one of them has 'n0'"),
        (TABLE.iloc[[0, 0]], "lists 'n0' twice"),
        (TABLE.where(TABLE < 2), "missing or infinite"),
        (TABLE.astype("Float64").where(TABLE < 2), "missing or infinite"),
        (np.ma.masked_greater(DISTANCE, 2), "missing or infinite"),
        (sparse.csr_array(changed(DISTANCE, (1, 2), np.inf)), "'n1' and 'n2'"),
        (DISTANCE[1:, 1:], r"shape \(19, 19\), but X has 20"),
        (ALLIANCE, "times=X.times"),
        ([sparse.csr_array(DISTANCE)] * 9, "times=X.times"),
        (DISTANCE * 1j, "real numbers"),
        ("distance", "real numbers"),
        (np.triu(DISTANCE), "not symmetric"),
        (
            timed(changed(ALLIANCE, (2, 0, 1), 7)),
            "7.0 from 'n0' to 'n1' at time 2020-03",
        ),
        (np.eye(20), "is 0 for all"),
        (np.full((20, 20), 3), "is 3 for all"),
        (timed(changed(ALLIANCE, slice(1, None), 0)), "is 0 for all"),
        (timed()[::2], "no snapshot at time 2020-02-01"),
        (timed(times=None), "are numbers, and those of X are dates with a"),
        (timed(times=MONTHS.tz_localize(None)), "dates without a time zone"),
        (
            timed(ALLIANCE * ABSENT[:, None] * ABSENT[:, :, None], active=ABSENT),
            "'n3' absent at time 2020-05",
        ),
        (NET, "gives away"),
    ],
)
def test_unusable_values_are_named(values, message):
    with pytest.raises(ValueError, match=f"edge covariate 'x'.*{message}"):
        model_of(values).fit(NET)


@pytest.mark.parametrize("name", ["sex", "same_sex", "size", "formation_se", 3])
def test_a_name_must_be_a_free_string(name):
    net = NET.with_node_attributes(pd.DataFrame({"sex": list("fm") * 10}, IDS))
    with pytest.raises(ValueError, match=r"Rename it|by a string"):
        model_of(TABLE, name, covariates=["sex"]).fit(net)


def test_no_column_of_the_summary_can_be_replaced():
    for name in model_of(TABLE).fit(NET).summary().columns.drop(["x", "x_se"]):
        with pytest.raises(ValueError, match="Rename it"):
            model_of(TABLE, name).fit(NET)


def test_a_refused_fit_loses_nothing(monkeypatch):
    model = model_of(TABLE).fit(NET)
    forecast = model.forecast()
    with pytest.raises(ValueError, match="a dict from names"):
        model.set_params(edge_covariates=TABLE).fit(NET)
    with monkeypatch.context() as patch:
        given = TABLE, timed()
        patch.setattr(_limits, "_memory", lambda: 20_000)
        for values in given:
            with pytest.raises(ValueError, match="Make the usual value zero"):
                model.set_params(edge_covariates={"x": values}).fit(NET)
    assert_array_equal(model.forecast(), forecast)


def test_values_far_from_zero_get_a_warning_or_the_same_forecast():
    with pytest.warns(UserWarning, match="Subtract its usual value, 100"):
        model_of(TABLE + 1000).fit(NET)
    near, far = (model_of(TABLE + by, n_clusters=1).fit(NET) for by in (0, 20))
    assert_allclose(far.forecast(), near.forecast(), atol=1e-4)
