"""Work that goes through joblib runs unchanged on a Dask cluster."""

import joblib
import pytest
from pandas.testing import assert_frame_equal
from sklearn.model_selection import GridSearchCV

import skmort

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    no_dashboard = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(scheduler_kwargs=no_dashboard, **options) as local,
        distributed.Client(local) as client,
    ):
        yield client


def test_a_backtest_gives_the_same_result_and_warnings(cluster, denmark):
    denmark.loc[5, "exposure"] = 0
    arguments = {"lc": skmort.LeeCarter()}, denmark, skmort.BacktestSplit(2, 3)
    with pytest.warns(UserWarning, match="no exposure"):
        local = skmort.backtest(*arguments)
    with (
        distributed.get_task_stream(cluster) as tasks,
        joblib.parallel_config("dask"),
        pytest.warns(UserWarning, match="no exposure"),
    ):
        remote = skmort.backtest(*arguments, n_jobs=-1)
    assert tasks.data
    assert_frame_equal(remote.predictions, local.predictions)


def test_a_search_and_a_bootstrap_give_the_same_result(cluster, denmark):
    def run(n_jobs):
        model = skmort.PoissonLeeCarter(n_bootstrap=4, random_state=0, n_jobs=n_jobs)
        scoring, cv = skmort.metrics.make_scorer("mae", "e65"), skmort.BacktestSplit(1, 3)
        search = GridSearchCV(model, {"window": [10, 20]}, scoring=scoring, cv=cv, n_jobs=n_jobs)
        return search.fit(denmark.query("age >= 65")).best_estimator_.forecast(2, level=0.9)

    with joblib.parallel_config("dask"):
        remote = run(-1)
    assert_frame_equal(remote, run(None))
