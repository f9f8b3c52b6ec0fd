"""Workers of any kind give the serial result, and Ctrl-C stops them."""

import signal
import threading

import joblib
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_array_equal
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

from sklearn_dynsbm import DynamicNetwork, TransitionSBM
from sklearn_dynsbm._greedy.markov._starts import Starts
from sklearn_dynsbm._utils._parallel import Monitor, run_parallel
from sklearn_dynsbm.model_selection import compare_models

from ..estimators import ESTIMATORS, each_estimator, quick, short_runs
from ..networks import two_groups

pytestmark = short_runs
NET = DynamicNetwork.from_snapshots(two_groups()[0])


@pytest.fixture(scope="module")
def dask_client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, scheduler_kwargs=scheduler, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def run_everything(n_jobs):
    models = [quick(cls, n_clusters=2, n_jobs=n_jobs).fit(NET) for cls in ESTIMATORS]
    search = GridSearchCV(
        quick(TransitionSBM),
        {"n_clusters": [1, 2]},
        cv=TimeSeriesSplit(2),
        n_jobs=n_jobs,
    )
    table = compare_models({"a": quick(TransitionSBM)}, NET, cv=2, n_jobs=n_jobs)
    scores = [model.score(NET) for model in models]
    scores += search.fit(NET).cv_results_["mean_test_score"].tolist()
    return [model.labels_ for model in models], scores, table.drop(columns="fit_time")


@pytest.mark.parametrize("backend", ["loky", "dask"])
def test_other_processes_give_the_serial_result(backend, request):
    labels, scores, table = run_everything(None)
    if backend == "dask":
        scheduler = request.getfixturevalue("dask_client").cluster.scheduler
    with joblib.parallel_config(backend=backend):
        other_labels, other_scores, other_table = run_everything(2)
    assert backend != "dask" or scheduler.n_tasks > 0
    assert_array_equal(other_labels, labels)
    assert other_scores == scores
    pd.testing.assert_frame_equal(other_table, table, check_exact=True)


def test_threads_share_the_data_and_seeds_differ():
    def run(index, rng, monitor):
        return NET, rng.random()

    results = run_parallel(run, 3, rng=np.random.default_rng(0), n_jobs=2)
    assert all(net is NET for net, _ in results)
    assert len({value for _, value in results}) == 3


@pytest.fixture
def ctrl_c():
    """A process that was started in the background ignores SIGINT."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@each_estimator
@pytest.mark.usefixtures("ctrl_c")
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_stops_the_workers_and_keeps_the_earlier_fit(cls, n_jobs, monkeypatch):
    model = quick(cls, n_clusters=2).fit(NET[:3])
    labels, score = model.labels_, model.score(NET)
    update, calls = Monitor.update, []

    def press_ctrl_c_once(self, fraction=0.0):
        calls.append(threading.current_thread())
        if len(calls) == 4:
            signal.raise_signal(signal.SIGINT)
        update(self, fraction)

    monkeypatch.setattr(Monitor, "update", press_ctrl_c_once)
    # Left alone, these runs would take minutes.
    endless = quick(cls, n_clusters=2, n_jobs=n_jobs, n_init=3000, n_warmup=10**7)
    with pytest.raises(KeyboardInterrupt):
        model.set_params(**endless.get_params()).fit(NET)
    for thread in set(calls) - {threading.main_thread()}:
        thread.join(60)
        assert not thread.is_alive()
    assert model.labels_ is labels
    assert model.score(NET) == score


def test_restarts_do_not_queue_for_their_starts(monkeypatch):
    embed, both_inside = Starts._embed, threading.Barrier(2)

    def meet_inside(self, first, last, n_iter):
        if last - first == len(NET):
            both_inside.wait(timeout=60)
        return embed(self, first, last, n_iter)

    monkeypatch.setattr(Starts, "_embed", meet_inside)
    model = TransitionSBM(init="spectral", n_init=2, n_jobs=2, random_state=0).fit(NET)
    assert model.n_clusters_ == 2
