"""The sampler against an exact posterior, and what users read from it."""

from itertools import islice, product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import gammaln, log_expit, logsumexp, softmax

from sklearn_dynsbm import TemporalERGMMixture
from sklearn_dynsbm._variational._em import Mixture
from sklearn_dynsbm._variational._uncertainty import CONCENTRATION, gibbs
from sklearn_dynsbm.datasets import make_ergm_mixture

from . import oracle


def test_chain_follows_the_exact_posterior():
    net = oracle.varied_network(3, n_nodes=6, n_snapshots=4)
    grid = np.array(list(product(np.linspace(-7, 7, 57), repeat=2)))
    prior = (log_expit(2 * grid) + log_expit(-2 * grid)).sum(axis=1) / 2
    partitions = np.array(list(product([0, 1], repeat=6)))[1:-1]
    joint = []
    for z in partitions:
        _, edge, design = oracle.regression(net, "density", z, 2, judged=False)
        likelihood = log_expit(grid @ design.T * (2 * edge - 1)).sum(axis=1)
        joint.append(likelihood + prior + gammaln(np.bincount(z) + CONCENTRATION).sum())
    together = partitions[:, :, None] == partitions[:, None]
    exact = np.tensordot(softmax(logsumexp(joint, axis=1)), together, 1)
    exact_spread = softmax(logsumexp(joint, axis=0)) @ abs(grid[:, 0] - grid[:, 1])

    evidence = TemporalERGMMixture(terms="density")._evidence(net)
    chain = Mixture(evidence, np.eye(2)[partitions[0]], 1.0)
    draws = [
        (chain.resp @ chain.resp.T, np.ptp(chain.params))
        for _ in islice(gibbs(chain, np.random.default_rng(0)), 8000)
    ]
    assert_allclose(np.mean([d[0] for d in draws], axis=0), exact, atol=0.03)
    assert np.mean([d[1] for d in draws]) == pytest.approx(exact_spread, rel=0.06)


def test_overlapping_clusters_get_better_probabilities_than_those_of_em():
    # Calibration itself takes many networks: see benchmarks.ergm.
    coef, losses, covered = [0, 0.2, 0.4], np.zeros(2), []
    for seed in range(6):
        net, labels = make_ergm_mixture(60, 12, coef=coef, random_state=seed)
        model = TemporalERGMMixture(n_clusters=3, n_init=2, random_state=0).fit(net)
        order = model.coef_[:, 0].argsort()
        both = np.array([model.predict_proba(net)[0], model._resp])
        losses -= np.log(both[:, np.arange(60), order[labels[0]]]).sum(axis=1)
        errors = abs(model.coef_[order, 0] - coef) / model.coef_se_[order, 0]
        covered += list(errors < 1.96)
    assert losses[0] < 0.9 * losses[1]
    assert np.mean(covered) >= 0.9


def test_a_tempered_fit_reports_no_errors_and_a_refit_forgets_them():
    net = make_ergm_mixture(30, random_state=0)[0]
    model = TemporalERGMMixture(n_clusters=2, tempered=True, random_state=0).fit(net)
    assert model.summary()["stability_se"].isna().all()
    assert_array_equal(model.predict_proba(net).argmax(axis=2), model.labels_)
    assert (model.set_params(tempered=False).fit(net).coef_se_ < 0.1).all()
