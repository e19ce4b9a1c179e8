"""Time longevity_capital against bare fits, and skmort value on a large scheme.

python benchmarks/valuation.py [--members 100000]
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import skmort

N_PATHS = 1000


def seconds(job):
    start = time.process_time()
    job()
    return time.process_time() - start


def capital():
    table, model = skmort.datasets.load_denmark().query("age >= 55"), skmort.PoissonLeeCarter()
    fits = seconds(lambda: [model.fit(table) for _ in range(N_PATHS)])
    ours = seconds(lambda: skmort.longevity_capital(model, table, 65, 0.03, n_paths=N_PATHS))
    print(f"longevity_capital, both sexes: {ours:.1f} s, or {ours / fits:.1f} fits a path")


def scheme(size):
    """Members from age 30, of whom six in ten have a partner."""
    rng = np.random.default_rng(0)
    age, has_partner = rng.integers(30, 100, size), rng.random(size) < 0.6
    return pd.DataFrame(
        {
            "sex": rng.choice(["F", "M"], size),
            "age": age,
            "amount": rng.integers(1000, 30_000, size),
            "start_age": 65,
            "partner_age": np.where(has_partner, age + rng.integers(-8, 8, size), np.nan),
            "partner_share": np.where(has_partner, 0.5, np.nan),
        }
    )


def value(size):
    with tempfile.TemporaryDirectory() as folder:
        members, output = Path(folder, "members.csv"), Path(folder, "values.csv")
        scheme(size).to_csv(members, index=False)
        options = ["--dataset", "denmark", "--interest", "0.03", "--frequency", "12", "-o", output]
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "skmort", "value", members, *options],
            check=True,
            capture_output=True,
        )
        wall = time.perf_counter() - start
    megabytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    print(f"skmort value, {size:,} members on {N_PATHS:,} paths: {wall:.1f} s, {megabytes:.0f} MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--members", type=int, default=100_000)
    value(parser.parse_args().members)
    with threadpool_limits(1):
        capital()
