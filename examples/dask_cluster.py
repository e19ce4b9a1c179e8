"""Run a back-test on a Dask cluster. It needs the dask extra.

Usage: python examples/dask_cluster.py [FILE ...]    (by default, the bundled Danish data)

The cluster here is local. For a real one, give Client its scheduler's address.
"""

import sys

import joblib
from distributed import Client, LocalCluster

import skmort


def main(paths: list[str]) -> None:
    table = skmort.read_table(*paths) if paths else skmort.datasets.load_denmark()
    table = table[table["year"] > table["year"].max() - 60]
    # The oldest ages are too thin to model one by one.
    table = skmort.abridge(table, [age for age in table["age"].unique() if age <= 90])
    models = {
        "Lee-Carter": skmort.LeeCarter(),
        "Lee-Miller": skmort.LeeCarter(adjust="e0", jump_off="observed"),
        "Poisson Lee-Carter": skmort.PoissonLeeCarter(),
        "Random walk": skmort.RandomWalk(),
    }
    cv = skmort.BacktestSplit(n_splits=5, horizon=10)

    # Even without a dashboard the scheduler serves its health over HTTP, so keep that local too.
    no_dashboard = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", scheduler_kwargs=no_dashboard
    )
    with cluster, Client(cluster), joblib.parallel_config("dask"):
        result = skmort.backtest(models, table, cv, n_jobs=-1, on=["log_mx", "e65"])

    print("Mean absolute error of ten-year forecasts from five origins:\n")
    print(result.summary()["mae"].unstack("on").round(3).to_string())


if __name__ == "__main__":
    main(sys.argv[1:])
