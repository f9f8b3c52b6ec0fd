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
from threadpoolctl import threadpool_info, threadpool_limits

from sklearn_dynsbm import DynamicNetwork, TransitionSBM
from sklearn_dynsbm._greedy.markov._starts import Starts
from sklearn_dynsbm._utils import _parallel
from sklearn_dynsbm._utils._parallel import Monitor, local_threads, run_parallel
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


def test_workers_follow_parallel_config():
    both = threading.Barrier(2)

    def meet(index, rng, monitor):
        both.wait(timeout=20)
        return threading.get_ident()

    def own_thread(index, rng, monitor):
        return threading.get_ident()

    rng, here = np.random.default_rng(0), threading.get_ident()
    with joblib.parallel_config(n_jobs=2):
        assert len(set(run_parallel(meet, 2, rng=rng))) == 2
        assert run_parallel(own_thread, 2, rng=rng, n_jobs=1) == [here, here]
    assert run_parallel(own_thread, 2, rng=rng) == [here, here]


def test_local_threads_fit_this_machine(dask_client, monkeypatch):
    monkeypatch.setattr(_parallel, "cpu_count", lambda: 4)
    assert [local_threads(n) for n in (None, 3, 64)] == [1, 3, 4]
    with joblib.parallel_config(n_jobs=3):
        assert [local_threads(n) for n in (None, 2)] == [3, 2]
    with joblib.parallel_config(backend="sequential"):
        assert local_threads(3) == 1
    monkeypatch.setattr(dask_client, "ncores", lambda: {"a": 100, "b": 100})
    with joblib.parallel_config(backend="dask"):
        assert joblib.effective_n_jobs(-1) == 200
        assert [local_threads(n) for n in (None, 2, 64, -1, -2)] == [1, 2, 4, 4, 3]


def test_overlapping_runs_give_blas_its_threads_back():
    def blas():
        pools = threadpool_info()
        return {each["num_threads"] for each in pools if each["user_api"] == "blas"}

    inside, first_is_done = threading.Event(), threading.Event()
    rng = np.random.default_rng(0)

    def second(index, rng, monitor):
        inside.set()
        first_is_done.wait(timeout=20)

    def first(index, rng, monitor):
        with _parallel.single_threaded():
            other.start()
            inside.wait(timeout=20)
        return blas()

    other = threading.Thread(target=lambda: run_parallel(second, 1, rng=rng))
    with threadpool_limits(2, user_api="blas"):
        before = blas()
        assert run_parallel(first, 1, rng=rng) == [{1}]
        first_is_done.set()
        other.join()
        assert blas() == before


@each_estimator
def test_no_seed_follows_the_global_one(cls):
    model, draws = quick(cls, n_clusters=2, random_state=None), []
    for seed in (0, 0, 1):
        np.random.seed(seed)  # noqa: NPY002
        draws.append(model.fit(NET[:3]).sample()[0].toarray().tolist())
    assert draws[0] == draws[1] != draws[2]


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
