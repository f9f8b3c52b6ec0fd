"""DirichletProcessSBM as it is used."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr
from sklearn.exceptions import ConvergenceWarning

from sklearn_dynsbm import DirichletProcessSBM, DynamicNetwork, read_edgelist
from sklearn_dynsbm._mcmc.dirichlet._data import DYNAMICS, State
from sklearn_dynsbm._utils import _limits
from sklearn_dynsbm.datasets import make_dirichlet_process_sbm
from sklearn_dynsbm.metrics import adjusted_rand_score

from .absences import random_presence, with_absences
from .dirichlet_oracle import dense_means

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
each_model = pytest.mark.parametrize("dynamics", DYNAMICS)


def quick(**params):
    short = {"n_chains": 2, "n_warmup": 80, "n_draws": 80, "thin": 1, "random_state": 0}
    return DirichletProcessSBM(**short | params)


@cache
def planted(dynamics):
    return make_dirichlet_process_sbm(
        90,
        4,
        dynamics=dynamics,
        community_effects=1.3,
        popularity=[-1.0, -0.1],
        return_params=True,
        random_state=0,
    )


@cache
def fitted(dynamics):
    return quick(dynamics=dynamics).fit(planted(dynamics)[0])


@each_model
def test_recovers_what_was_planted(dynamics):
    (_, labels, truth), model = planted(dynamics), fitted(dynamics)
    assert adjusted_rand_score(labels, model.labels_) == 1
    assert adjusted_rand_score(truth.popularity_labels, model.popularity_labels_) > 0.9
    errors = np.abs(model.community_effects_ - 1.3)
    assert np.all(errors < 4 * model.community_effects_std_)
    assert np.all(model.community_effects_std_ < 0.1)
    assert abs(model.persistence_ - truth.persistence) <= 4 * model.persistence_std_
    expected = truth.popularity[truth.popularity_labels]
    for found in (model.node_popularity_, model.popularity_[model.popularity_labels_]):
        assert np.abs(found - expected).mean() < 0.05


@each_model
def test_absent_nodes_are_not_taken_for_unpopular_ones(dynamics):
    whole, labels, truth = planted(dynamics)
    present = random_presence(whole.shape, 0.75)
    present[:, 2:30] = True
    net = with_absences(whole, present)
    model = quick(dynamics=dynamics).fit(net)
    assert np.array_equal(model.labels_ >= 0, present)
    assert np.array_equal(model.popularity_labels_ >= 0, present)
    assert adjusted_rand_score(labels, model.labels_) > 0.95
    errors = model.node_popularity_ - truth.popularity[truth.popularity_labels]
    assert np.abs(errors[present]).mean() < 0.08
    draws = model.posterior_["labels"]
    assert np.mean(draws == model.node_labels_) > 0.95
    assert model.posterior_["n_clusters"][0, 0] == len(set(draws[0, 0]) - {-1})

    assert model.node_labels_[1] == -1
    assert np.isnan(model.posterior_similarity()[1]).all()
    assert np.isfinite(model.summary()[:3].to_numpy(dtype=float)).all()
    assert np.isfinite([model.icl(net), model.cl_bic(net), model.score(net)]).all()
    assert np.array_equal(model.predict(net[1:]) >= 0, present[1:])
    assert adjusted_rand_score(labels, model.predict(whole)) > 0.95
    drawn, drawn_labels = model.sample(random_state=0)
    assert np.array_equal(drawn.active, drawn_labels >= 0)
    assert drawn.n_edges == pytest.approx(whole.n_edges, rel=0.15)


def test_refuses_a_network_in_which_no_two_nodes_are_present_together():
    net = with_absences(np.zeros((4, 4, 4)), np.eye(4, dtype=bool))
    with pytest.raises(ValueError, match="No snapshot has two nodes present"):
        quick().fit(net)


def without_groups(link, seed):
    """Draw 50 nodes whose popularities vary smoothly, and who form no groups."""
    rng = np.random.default_rng(seed)
    x = rng.standard_normal(50)
    sums = np.add.outer(x, x)
    proba = ndtr(sums / 2 - 1.2) if link == "probit" else np.exp(0.7 * sums - 2.6)
    X = np.triu(rng.random((10, 50, 50)) < proba, 1)
    return X | X.transpose(0, 2, 1)


@pytest.mark.parametrize("link", ["probit", "log"])
def test_summary_marks_communities_that_only_fit_the_degrees(link):
    summary = quick(n_warmup=200).fit(without_groups(link, 0)).summary()
    assert np.count_nonzero(summary["size"] > 5) > 1
    assert summary["explained_by_degree"].all()


def test_summary_does_not_mark_real_communities():
    model, X = fitted("persistence"), planted("persistence")[0].toarray()
    summary = model.summary()
    assert not summary["explained_by_degree"].any()
    inside = model.node_labels_ == 0
    degrees = X.sum(axis=2)
    weights = degrees[:, :, None] * degrees[:, None] * (1 - np.eye(90))
    weights *= (X.sum(axis=(1, 2)) / weights.sum(axis=(1, 2)))[:, None, None]
    ratio = X[:, inside][..., ~inside].sum() / weights[:, inside][..., ~inside].sum()
    assert summary["assortativity"][0] == pytest.approx(1 - ratio)


def test_opposite_effects_are_the_same_model_as_two_popularities():
    X, z = np.zeros((1, 6, 6)), np.repeat([0, 1], 3)
    by_community = State(z, 0 * z, np.array([0.4, -0.4]), np.array([-0.5]), 0)
    by_popularity = State(0 * z, z, np.zeros(1), np.array([-0.3, -0.7]), 0)
    np.testing.assert_allclose(
        *(dense_means(X, s) for s in (by_community, by_popularity))
    )


@pytest.mark.parametrize("dynamics", ["persistence", None])
def test_block_means_are_the_long_run_densities(dynamics):
    model = fitted(dynamics)
    X, members = model.sample(40, 0)[0].toarray()[5:], np.eye(3)[model.node_labels_]
    pairs = members.T @ (1 - np.eye(90)) @ members
    densities = members.T @ X.mean(axis=0) @ members / pairs
    np.testing.assert_allclose(model.block_means_, densities, atol=0.015)


def test_without_popularity_the_karate_club_splits_by_degree(data_dir):
    net = read_edgelist(data_dir / "karate" / "edges.csv")
    model = quick(degree_corrected=False, n_draws=1000).fit(net)
    # The paper has members 1, 3, 33 and 34 apart from one large community. Member 3 is
    # in it about half of the time, and so is member 2.
    assert {0, 32, 33} <= set(np.flatnonzero(model.node_labels_)) <= {0, 1, 2, 32, 33}
    assert 0.35 < np.mean(model.posterior_["labels"][..., 2] == 0) < 0.65
    assert not model.node_popularity_.any()
    assert model.forecast()[0, 10] == 0.5
    unfitted = DirichletProcessSBM(degree_corrected=False)
    assert model.icl(net) == pytest.approx(unfitted.icl(net, model.labels_))


def test_finds_more_communities_than_it_starts_with():
    net, labels = make_dirichlet_process_sbm(
        400, 2, 40, community_effects=3, popularity=-1.2, random_state=0
    )
    model = quick(n_chains=1, n_draws=20).fit(net)
    assert adjusted_rand_score(labels, model.labels_) > 0.95


def test_the_latent_sampler_gives_the_same_answer():
    net, collapsed = planted("persistence")[0], fitted("persistence")
    latent = quick(sampler="latent", n_chains=1, n_warmup=200).fit(net)
    assert latent.persistence_ == pytest.approx(collapsed.persistence_, abs=0.03)
    assert np.abs(latent.node_popularity_ - collapsed.node_popularity_).mean() < 0.05
    assert latent.diagnostics()["acceptance_rate"].isna().all()


def test_one_snapshot_is_the_static_model():
    snapshot = planted(None)[0][:1]
    models = [quick(dynamics=d, n_warmup=5, n_draws=5).fit(snapshot) for d in DYNAMICS]
    for model in models:
        assert model.persistence_ == model.persistence_std_ == 0
        assert np.array_equal(model.node_popularity_, models[0].node_popularity_)


def test_each_prior_reaches_its_own_parameter():
    tiny = 1e-8
    X = planted("persistence")[0].toarray()[:, :15, :15]
    model = quick(concentration_prior=[(4000, 1000), (1000, 4000)]).fit(X)
    means = model.diagnostics()["mean"]
    assert means["community_concentration"] == pytest.approx(4, rel=0.05)
    assert means["popularity_concentration"] == pytest.approx(0.25, rel=0.05)
    names = {
        "community_variance": "community_effects_",
        "popularity_variance": "popularity_",
        "persistence_variance": "persistence_",
    }
    for parameter in names:
        model = quick(**{parameter: tiny}).fit(X)
        for other, name in names.items():
            assert (np.abs(getattr(model, name)).max() < 1e-3) == (other == parameter)


@pytest.mark.parametrize("sampler", ["collapsed", "latent"])
@pytest.mark.parametrize("extreme", [1e-12, 1e12])
@pytest.mark.parametrize("density", [0, 0.3, 1])
def test_extreme_priors_stay_finite(sampler, extreme, density):
    X = np.triu(np.random.default_rng(0).random((2, 6, 6)) < density, 1)
    X = X | X.transpose(0, 2, 1)
    model = quick(
        sampler=sampler,
        concentration_prior=(extreme, 1),
        community_variance=extreme,
        popularity_variance=extreme,
        persistence_variance=extreme,
        n_chains=1,
    ).fit(X)
    assert np.isfinite([model.score(X), model.icl(X), model.cl_bic(X)]).all()
    assert all(np.isfinite(draws).all() for draws in model.posterior_.values())


@each_model
def test_similarity_is_the_share_of_draws(dynamics):
    model = fitted(dynamics)
    for kind, name in [("community", "labels"), ("popularity", "popularity_labels")]:
        draws = model.posterior_[name].reshape(160, -1)
        expected = (draws[:, :, None] == draws[:, None]).mean(axis=0)
        np.testing.assert_allclose(model.posterior_similarity(kind), expected)
    assert np.mean(model.posterior_["labels"] == model.node_labels_) > 0.95


def test_what_is_too_large_is_refused_with_a_remedy(monkeypatch):
    model, net = fitted(None), planted(None)[0]
    monkeypatch.setattr(_limits, "_memory", lambda: 100_000)
    with pytest.raises(ValueError, match=r"posterior_similarity.*predict_proba"):
        model.posterior_similarity()
    with pytest.raises(ValueError, match="Lower n_draws"):
        quick().fit(net)
    with pytest.raises(ValueError, match='sampler="collapsed"'):
        quick(sampler="latent", n_draws=4).fit(net)


@each_model
def test_forecast_follows_the_fitted_parameters(dynamics):
    X, model = planted(dynamics)[0].toarray(), fitted(dynamics)
    effects = model.community_effects_, model.popularity_, model.persistence_
    if dynamics == "popularity":
        z, theta = model.node_labels_, model.popularity_[model.popularity_labels_]
        sums = np.add.outer(theta.ravel(), theta.ravel())
        within = np.array([ndtr(sums + beta).mean() for beta in effects[0]])
        expected = np.where(np.equal.outer(z, z), within[z], ndtr(sums).mean())
    else:
        state = State(model.node_labels_, model.popularity_labels_[0], *effects)
        expected = ndtr(dense_means(X[[-1, -1]], state)[1])
    np.fill_diagonal(expected, 0)
    np.testing.assert_allclose(model.forecast(), expected)


@each_model
def test_new_nodes_are_placed_from_their_edges(dynamics):
    net, labels, _ = planted(dynamics)
    model = quick(dynamics=dynamics).fit(net.toarray()[:, :75, :75])
    assert adjusted_rand_score(labels, model.predict(net)) > 0.95
    assert model.score(net) == pytest.approx(fitted(dynamics).score(net), abs=0.02)


@each_model
def test_samples_have_the_density_of_the_data(dynamics):
    drawn, labels = fitted(dynamics).sample(random_state=0)
    assert drawn.n_edges == pytest.approx(planted(dynamics)[0].n_edges, rel=0.1)
    assert np.array_equal(labels, fitted(dynamics).labels_)


def test_icl_prefers_the_truth_and_refuses_moving_labels():
    net, labels, _ = planted(None)
    for model in (fitted(None), quick(dynamics=None)):
        assert model.icl(net, labels) > model.icl(net, labels // 2)
    with pytest.raises(ValueError, match="changes over time"):
        fitted(None).icl(net, np.vstack([labels[1:], 0 * labels[:1]]))


def test_to_xarray_carries_ids_and_times():
    stats = pytest.importorskip("arviz_stats.base").array_stats
    nodes, times = [("n", i) for i in range(12)], pd.date_range("2020", periods=4)
    X = planted("popularity")[0].toarray()[:, :12, :12]
    net = DynamicNetwork.from_snapshots(X, nodes=nodes, times=times)
    model = quick(dynamics="popularity").fit(net)
    dataset = model.to_xarray()
    assert dataset["popularity_labels"].dims == ("chain", "draw", "time", "node")
    assert dataset["node"].values.tolist() == nodes
    assert dataset.indexes["time"].equals(times)
    theirs = stats.rhat(dataset["log_likelihood"].transpose("chain", "draw").values)
    assert model.diagnostics().loc["log_likelihood", "r_hat"] == pytest.approx(theirs)


@pytest.mark.parametrize("nodes", [list("abcdefgh"), [*range(7), "x"]])
def test_to_netcdf_keeps_zoned_times(nodes, tmp_path):
    xarray = pytest.importorskip("xarray")
    times = pd.date_range("2024-03-30", periods=4, tz="Europe/Paris")
    X = planted("popularity")[0].toarray()[:, :8, :8]
    net = DynamicNetwork.from_snapshots(X, nodes=nodes, times=times)
    model = quick(dynamics="popularity", n_warmup=0, n_draws=5).fit(net)
    model.to_xarray().to_netcdf(tmp_path / "draws.nc")
    stored = xarray.load_dataset(tmp_path / "draws.nc")
    zone = stored["time"].attrs["time_zone"]
    assert list(stored.indexes["time"].tz_localize("UTC").tz_convert(zone)) == [*times]
    assert stored["node"].values.tolist() == list(map(str, nodes))


def test_chains_that_disagree_raise_a_warning():
    with pytest.warns(ConvergenceWarning, match="R-hat is .* for log_likelihood"):
        model = quick(sampler="latent", n_warmup=0, n_draws=10).fit(planted(None)[0])
    assert not model.converged_


@pytest.mark.parametrize(
    "params",
    [
        {"dynamics": "static"},
        {"degree_corrected": False, "dynamics": "popularity"},
        {"sampler": "gibbs"},
        {"concentration_prior": 1.0},
        {"concentration_prior": "ab"},
        {"concentration_prior": (1, 0)},
        {"concentration_prior": ((1, 1), 1)},
        {"concentration_prior": (1, (1, 1))},
        {"concentration_prior": [(1, 1)] * 3},
        {"community_variance": 0},
        {"popularity_variance": 1e300},
        {"persistence_variance": np.nan},
        {"n_chains": 0},
        {"n_draws": 1.5},
        {"n_warmup": -1},
        {"thin": "none"},
    ],
    ids=str,
)
def test_bad_parameters(params):
    with pytest.raises(ValueError, match=next(iter(params))):
        DirichletProcessSBM(**params).fit(planted(None)[0])


def test_karate_club_with_default_settings(data_dir):
    model = DirichletProcessSBM(random_state=0)
    model.fit(read_edgelist(data_dir / "karate" / "edges.csv"))
    assert model.converged_
    assert model.n_iter_ == 500 + 3 * 1000
    assert model.posterior_["n_clusters"].mean() == pytest.approx(3.39, abs=0.15)
    mean = model.posterior_["n_popularity_clusters"].mean()
    assert mean == pytest.approx(4.09, abs=0.2)
    # Member 9 sided with the president but joined the other club; member 3 is torn.
    faction = pd.read_csv(data_dir / "karate" / "nodes.csv")["club"] != "Mr. Hi"
    faction[8] = True
    assert np.array_equal(model.node_labels_ == 0, faction)
    assert np.bincount(model.node_labels_).tolist() == [18, 15, 1]
    assert model.summary()["community_effect"].isna().tolist() == [False, False, True]
