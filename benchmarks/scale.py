"""Time and memory at scale: many populations, many paths, two workers, and start-up.

python benchmarks/scale.py
"""

import subprocess
import sys
import time
import tracemalloc
from functools import partial

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import skmort

AGES, YEARS = np.arange(101), np.arange(1971, 2021)


def districts(n):
    """Poisson deaths around a Gompertz curve that improves by 2% a year."""
    year, age = (np.tile(axis.ravel(), n) for axis in np.meshgrid(YEARS, AGES, indexing="ij"))
    exposure = 50_000 * np.exp(-((age / 80) ** 5))
    mx = (0.0005 + 0.00005 * np.exp(0.095 * age)) * 0.98 ** (year - YEARS[0])
    names = np.repeat(np.array([f"d{number:04}" for number in range(n)], object), len(year) // n)
    deaths = np.random.default_rng(0).poisson(mx * exposure)
    width = np.where(age == AGES[-1], np.inf, 1)
    return pd.DataFrame(
        {
            "year": year,
            "age": age,
            "width": width,
            "district": names,
            "deaths": deaths,
            "exposure": exposure,
        }
    )


def seconds(job, repeats=1):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_bytes(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def populations():
    each = []
    for n, repeats in ((20, 5), (200, 3), (2000, 2)):
        table = districts(n)

        def job(table=table):
            return skmort.PoissonLeeCarter().fit(table).forecast(30)

        each.append(seconds(job, repeats) / n)
        memory = peak_bytes(job) / table.memory_usage().sum()
        print(f"{n} populations: {1000 * each[-1]:.2f} ms each, peak {memory:.2f} times the input")
    print(f"slowest over fastest per population: {max(each) / min(each):.2f}")


def workers():
    jobs = {
        "AutoForecaster on 80 populations": (skmort.AutoForecaster(), districts(80)),
        "3,200 bootstrap replicates": (skmort.PoissonLeeCarter(n_bootstrap=800), districts(4)),
    }
    for name, (model, table) in jobs.items():
        one, two = (seconds(partial(model.set_params(n_jobs=n).fit, table), 2) for n in (1, 2))
        print(f"{name}: {one:.1f} s, and {one / two:.2f} times faster on two workers")


def paths():
    simulated = skmort.PoissonLeeCarter().fit(districts(1)).simulate(50, 100_000, random_state=0)

    def job():
        skmort.life_expectancy(simulated).quantile(0.995, axis=1)
        skmort.annuity(simulated, 65, 0.03, cohort=True).quantile(0.995, axis=1)

    start = time.perf_counter()
    peak = peak_bytes(job)
    print(f"100,000 paths: {time.perf_counter() - start:.0f} s, peak {peak / 1e6:.0f} MB")


def start_up():
    def python(*arguments):
        command = [sys.executable, *arguments]
        return seconds(lambda: subprocess.run(command, check=True, capture_output=True), 5)

    peer = python("-c", "import pandas, sklearn.base")
    for code in ("import skmort", "from skmort import LeeCarter"):
        print(f"{code}: {python('-c', code) / peer:.2f} times pandas and sklearn.base")
    print(f"skmort --help: {python('-m', 'skmort', '--help'):.2f} s")


if __name__ == "__main__":
    with threadpool_limits(1):
        for part in (populations, workers, paths, start_up):
            part()
