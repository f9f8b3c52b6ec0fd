"""What every estimator promises, whatever its model."""

import pickle
from functools import cache

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline

from sklearn_dynsbm import DynamicNetwork
from sklearn_dynsbm.model_selection import InSample, icl_scorer, neg_cl_bic_scorer
from sklearn_dynsbm.preprocessing import NodeFilter

from ..estimators import ESTIMATORS, each_estimator, quick, short_runs
from ..networks import AWKWARD, noise, two_groups

pytestmark = short_runs
ARRAY, TRUTH = two_groups()
NAMES = [f"n{k}" for k in range(ARRAY.shape[1])]
NET = DynamicNetwork.from_snapshots(ARRAY, nodes=NAMES, times=range(10, 70, 10))
LATER = DynamicNetwork.from_snapshots(
    two_groups(3, seed=1)[0], nodes=NAMES, times=[70, 80, 90]
)


@cache
def fitted(cls):
    return quick(cls, n_clusters=2).fit(NET)


def check_results(model, X):
    """Call the whole API on the training data, and check that it is consistent."""
    labels, n_clusters = model.labels_, model.n_clusters_
    n_snapshots, n_nodes = len(model.times_), len(model.nodes_)
    assert labels.shape == (n_snapshots, n_nodes)
    assert labels.min() >= -1
    sizes = np.bincount(labels[labels >= 0])
    assert len(sizes) == n_clusters
    assert sizes.min() > 0
    assert np.all(np.diff(sizes) <= 0)
    assert model.node_labels_.shape == (n_nodes,)
    assert_array_equal(model.predict(X), labels)
    proba = model.predict_proba(X)
    assert proba.shape == (n_snapshots, n_nodes, n_clusters)
    assert proba.min() >= 0
    assert_allclose(proba.sum(axis=2), labels >= 0, atol=1e-9)
    assert np.isfinite([model.icl(X), model.cl_bic(X)]).all()
    assert -np.inf < model.score(X) < 0
    assert model.icl(X, labels=labels) == pytest.approx(model.icl(X))
    forecast = model.forecast()
    assert forecast.shape == (n_nodes, n_nodes)
    assert 0 <= forecast.min() <= forecast.max() <= 1
    drawn, drawn_labels = model.sample(3, random_state=0)
    assert drawn.shape == (3, n_nodes, n_nodes)
    assert drawn_labels.shape == (3, n_nodes)
    assert len(model.summary()) == n_clusters
    assert_array_equal(model.memberships(), labels)
    assert isinstance(model.converged_, bool)
    assert model.n_iter_ >= 0


def test_all_seven_are_found():
    assert len(ESTIMATORS) >= 7


@each_estimator
def test_whole_api(cls):
    model = fitted(cls)
    check_results(model, NET)
    assert model.memberships().columns.tolist() == NAMES
    assert model.memberships().index.tolist() == NET.times.tolist()
    assert_allclose(model.forecast(), model.forecast().T)
    assert_allclose(model.forecast(NET), model.forecast())
    pairs = [("n0", "n1"), ("n20", "n3")]
    assert_allclose(model.forecast(pairs=pairs), model.forecast()[[0, 20], [1, 3]])
    assert model.sample(2, 0)[0].nodes.tolist() == NAMES
    assert_array_equal(model.sample(2, 5)[0].toarray(), model.sample(2, 5)[0].toarray())


FORMS = {
    "bool array": lambda X: X.astype(bool),
    "Fortran float32": lambda X: np.asfortranarray(X, dtype=np.float32),
    "nested lists": lambda X: X.tolist(),
    "coo_array": sparse.coo_array,
    "list of dense": list,
    "list of csr": lambda X: [sparse.csr_array(x) for x in X],
    "list of lil matrices": lambda X: [sparse.lil_matrix(x) for x in X],
    "list of frames": lambda X: [pd.DataFrame(x) for x in X],
    "graphs": lambda X: [nx.from_numpy_array(x) for x in X],
}


@each_estimator
def test_every_input_form_gives_the_same_fit(cls):
    expected = quick(cls, n_clusters=2).fit(ARRAY)
    for name, convert in FORMS.items():
        model = quick(cls, n_clusters=2)
        assert_array_equal(model.fit_predict(convert(ARRAY)), expected.labels_, name)
        assert model.score(convert(ARRAY)) == expected.score(ARRAY), name


@each_estimator
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_networks(cls, name):
    X = AWKWARD[name]
    try:
        model = quick(cls).fit(X)
    except ValueError as error:
        refusals = {"no edges": "active|edges", "one snapshot": "snapshot"}
        assert name in refusals, error
        assert pd.Series([str(error)]).str.contains(refusals[name]).all()
    else:
        check_results(model, X)


@each_estimator
def test_number_of_clusters(cls):
    if "n_clusters" not in cls().get_params():
        pytest.skip("infers the number of clusters")
    with pytest.raises(ValueError, match="n_clusters"):
        quick(cls, n_clusters=9).fit(noise(3, 5, 0.6))
    assert quick(cls, n_clusters=1).fit(NET).n_clusters_ == 1
    assert fitted(cls).n_clusters_ == 2
    with pytest.warns(UserWarning, match="max_clusters"):
        quick(cls, max_clusters=2).fit(NET)


@each_estimator
def test_nodes_are_matched_by_id(cls):
    model = fitted(cls)
    order = np.random.default_rng(0).permutation(len(NAMES))

    def shuffled(net):
        X = net.toarray()[:, order][:, :, order]
        return DynamicNetwork.from_snapshots(X, nodes=net.nodes[order], times=net.times)

    assert_array_equal(model.predict(shuffled(NET)), model.labels_[:, order])
    assert model.score(shuffled(LATER)) == pytest.approx(model.score(LATER), abs=1e-3)
    assert model.score(LATER.toarray()) == pytest.approx(model.score(LATER), abs=1e-3)


@each_estimator
def test_names_that_sort_otherwise_give_the_same_clear_groups(cls):
    names = np.random.default_rng(0).permutation(len(NAMES))
    renamed = dict(zip(NET.nodes, names, strict=True))
    rows = NET.to_frame()
    for end in ("source", "target"):
        rows[end] = rows[end].map(renamed)
    model = quick(cls, n_clusters=2).fit(DynamicNetwork.from_events(rows))
    assert_array_equal(model.memberships()[names], fitted(cls).labels_)


@each_estimator
def test_a_network_large_enough_for_the_sparse_starts(cls):
    # The first third is busier, and keeps its ties for longer.
    truth = (np.arange(330) < 110).astype(int)
    density = np.array([[0.03, 0.002], [0.002, 0.3]])[truth][:, truth]
    X = noise(4, 330, density)
    X[1:, :110, :110] |= X[0, :110, :110]
    model = quick(cls, n_clusters=2, terms="formation_persistence").fit(X)
    assert np.mean(model.node_labels_ == truth) > 0.97


@each_estimator
def test_new_nodes_are_placed_from_their_edges(cls):
    model = fitted(cls)
    renamed = ["new", *NAMES[1:-1], "newer"]
    labels = model.predict(DynamicNetwork.from_snapshots(LATER, nodes=renamed))
    assert labels[-1, 0] == model.node_labels_[1] != labels[-1, -1]


@each_estimator
def test_score_is_the_log_probability_of_the_forecasts(cls):
    """Forecasts are made from shorter networks, so equality rules out any peeking."""
    model = fitted(cls)
    X = LATER.toarray()
    X[2, 3] = X[2, :, 3] = 0
    net = DynamicNetwork.from_snapshots(X, nodes=NAMES, times=LATER.times)
    i, j = np.triu_indices(len(NAMES), 1)

    def mean_log(proba, snapshot):
        return np.log(np.where(snapshot, proba, 1 - proba))[i, j].mean()

    steps = [mean_log(model.forecast(net[:t]), X[t]) for t in (1, 2)]
    assert model.score(net) == pytest.approx(np.mean(steps), abs=1e-9)
    assert model.score(net[:1]) == pytest.approx(mean_log(model.forecast(), X[0]), 1e-6)
    each = model.score_samples(net)
    assert each.index.equals(net.times)
    assert_allclose(each, [np.nan, *steps], atol=1e-9)
    assert model.score_samples(net[:1]).to_dict() == {70: model.score(net[:1])}


@each_estimator
def test_scores_of_snapshots_add_up_by_their_dyads(cls):
    active = np.arange(len(NAMES)) < np.array([24, 20, 1, 12, 24, 17])[:, None]
    X = ARRAY * (active[:, :, None] & active[:, None])
    net = DynamicNetwork.from_snapshots(
        X, nodes=NAMES, times=NET.times + 60, active=active
    )
    each, sizes = fitted(cls).score_samples(net), active.sum(axis=1)
    assert each.index[each.isna()].tolist() == [70, 90]
    mean = np.average(each.dropna(), weights=(sizes * (sizes - 1))[each.notna()])
    assert mean == pytest.approx(fitted(cls).score(net))


@each_estimator
def test_one_snapshot_out_of_turn_is_warned_of(cls):
    for net in LATER[1:2], NET[2:3], NET[-1:]:
        with pytest.warns(UserWarning, match="score_samples"):
            fitted(cls).score(net)
    assert fitted(cls).score(LATER.toarray()[2:]) < 0


@each_estimator
def test_restarts_are_listed(cls):
    table = fitted(cls).restarts_
    assert table.columns.tolist() == ["criterion", "n_clusters", "seconds", "ari"]
    assert table["ari"].tolist() == [1, 1]
    assert table["n_clusters"].tolist() == [2, 2]
    assert (table["seconds"] > 0).all()
    model = quick(cls, n_clusters=3, n_init=3, n_chains=3).fit(noise(4, 30, 0.2))
    table = model.restarts_
    assert len(table) == 3
    assert table["ari"].min() < 0.9
    if hasattr(model, "posterior_"):
        assert_allclose(table["criterion"], model.posterior_["log_likelihood"].mean(1))
    else:
        best = table.loc[table["ari"].idxmax()]
        assert (best["ari"], best["n_clusters"]) == (1, model.n_clusters_)
        full = table["n_clusters"] == 3
        assert best["criterion"] == pytest.approx(table["criterion"][full].max())
        if cls.__name__ != "CommunitySBM":
            value = getattr(model, "lower_bound_", model.icl_)
            assert best["criterion"] == pytest.approx(value)
    del model._restarts
    with pytest.raises(AttributeError, match="Fit it again"):
        _ = model.restarts_


@each_estimator
def test_more_clusters_do_not_score_higher_on_noise(cls):
    X = noise(16, 40, 0.2)
    truth = np.log(np.where(X[9:], 0.2, 0.8))[:, ~np.eye(40, dtype=bool)].mean()
    one, many = (quick(cls, n_clusters=k).fit(X[:8]).score(X[8:]) for k in (1, 6))
    assert many <= one + 1e-3
    assert many <= truth + 1e-3


@each_estimator
def test_result_is_the_same_for_any_workers_and_seed_type(cls):
    threads = quick(cls, n_clusters=2, n_jobs=2).fit(NET)
    assert_array_equal(threads.labels_, fitted(cls).labels_)
    assert threads.score(LATER) == fitted(cls).score(LATER)
    for make in (np.random.RandomState, np.random.default_rng):
        a, b = (quick(cls, n_clusters=2, random_state=make(1)).fit(NET) for _ in "ab")
        assert a.score(LATER) == b.score(LATER)


@each_estimator
def test_pickle_and_clone(cls):
    model = fitted(cls)
    copy = pickle.loads(pickle.dumps(model))
    assert copy.score(LATER) == model.score(LATER)
    assert_array_equal(copy.predict(NET), model.labels_)
    with pytest.raises(NotFittedError):
        clone(model).predict(NET)


@each_estimator
def test_grid_search_over_a_pipeline(cls):
    pipeline = make_pipeline(NodeFilter(), quick(cls, n_clusters=2))
    grid = {f"{pipeline.steps[1][0]}__random_state": [0, 1]}
    search = GridSearchCV(pipeline, grid, cv=TimeSeriesSplit(2), n_jobs=2).fit(NET)
    by_hand = [
        clone(pipeline).fit(NET[train]).score(NET[test])
        for train, test in TimeSeriesSplit(2).split(NET)
    ]
    assert search.cv_results_["mean_test_score"][0] == pytest.approx(np.mean(by_hand))
    scoring = {"icl": icl_scorer, "cl_bic": neg_cl_bic_scorer}
    search = GridSearchCV(pipeline, grid, scoring=scoring, cv=InSample(), refit=False)
    results = search.fit(NET).cv_results_
    assert results["mean_test_icl"][0] == pytest.approx(fitted(cls).icl(NET))
    assert results["mean_test_cl_bic"][0] == pytest.approx(-fitted(cls).cl_bic(NET))


@each_estimator
def test_direction_is_used_or_refused(cls):
    directed = noise(4, 10, directed=True)
    if cls._supports_directed:
        check_results(quick(cls).fit(directed), directed)
    else:
        with pytest.raises(ValueError, match="to_undirected"):
            quick(cls).fit(directed)
    with pytest.raises(ValueError, match="directed"):
        fitted(cls).score(noise(3, len(NAMES), directed=True))


@each_estimator
def test_every_model_takes_absent_nodes(cls):
    X, active = noise(4, 10), np.ones((4, 10), dtype=bool)
    X[1, 0] = X[1, :, 0] = active[1, 0] = 0
    net = DynamicNetwork.from_snapshots(X, active=active)
    model = quick(cls).fit(net)
    assert_array_equal(model.labels_ >= 0, active)
    check_results(model, net)


@each_estimator
def test_every_parameter_is_checked_and_a_failed_refit_loses_nothing(cls):
    model = pickle.loads(pickle.dumps(fitted(cls)))
    for name, value in model.get_params().items():
        with pytest.raises(ValueError, match=name):
            model.set_params(**{name: "nonsense"}).fit(LATER)
        model.set_params(**{name: value})
    assert_array_equal(model.labels_, fitted(cls).labels_)
    assert model.score(LATER) == fitted(cls).score(LATER)


@each_estimator
def test_gaps_in_time_are_noticed(cls):
    model = quick(cls, n_clusters=2)
    if cls.__name__ in ("AutoregressiveSBM", "CommunitySBM", "TemporalSBM"):
        assert model.fit(NET[[0, 1, 4, 5]]).labels_.shape == (4, len(NAMES))
    else:
        with pytest.warns(UserWarning, match="gaps"):
            model.fit(NET[[0, 1, 4, 5]])
    with pytest.raises(ValueError, match="time order"):
        model.fit(NET[[2, 1, 0]])


@each_estimator
def test_progress_bar(cls, capsys):
    quick(cls, n_clusters=2, verbose=1).fit(NET)
    assert "100%" in capsys.readouterr().err
    quick(cls, n_clusters=2).fit(NET)
    assert capsys.readouterr() == ("", "")
