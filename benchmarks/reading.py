"""Time and memory of read_table on large long and wide files, beside pandas.

python benchmarks/reading.py [--megabytes 27 270]

The files are made up. Each reading runs in a process of its own, and its memory is the rise in that
process's peak resident size, as Linux reports it.
"""

import argparse
import re
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

import skmort

YEARS, AGES = range(1970, 2020), range(101)


def one_district(layout):
    rng = np.random.default_rng(0)
    keys = pd.MultiIndex.from_product(
        [["@"], ["female", "male"], YEARS, AGES], names=["district", "sex", "year", "age"]
    )
    counts = {"deaths": rng.poisson(30, len(keys)), "exposure": rng.uniform(500, 9000, len(keys))}
    table = pd.DataFrame(counts, keys).round(1)
    return (table if layout == "long" else table["deaths"].unstack("year")).to_csv()


def write(layout, megabytes, path):
    header, _, rows = one_district(layout).partition("\n")
    with path.open("w") as file:
        print(header, file=file)
        for number in range(10**6):
            file.write(rows.replace("@", f"d{number:04}"))
            if file.tell() > megabytes * 1e6:
                return


def kilobytes(name):
    return int(re.search(rf"{name}:\s+(\d+)", Path("/proc/self/status").read_text())[1])


def measured(reader, path):
    read = {"skmort": skmort.read_table, "pandas": pd.read_csv}[reader]
    before, start = kilobytes("VmRSS"), time.process_time()
    read(path)
    return time.process_time() - start, (kilobytes("VmHWM") - before) * 1024


def main(sizes):
    rows = {}
    pool = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
    with tempfile.TemporaryDirectory() as folder, pool:
        path = Path(folder, "deaths.csv")
        for layout in ("long", "wide"):
            for megabytes in sizes:
                write(layout, megabytes, path)
                ours, peer = pool.map(measured, ["skmort", "pandas"], [path] * 2)
                rows[layout, megabytes] = {
                    "seconds": ours[0],
                    "time / pandas.read_csv": ours[0] / peer[0],
                    "memory / file": ours[1] / path.stat().st_size,
                }
    print(pd.DataFrame(rows).T.round(1))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, nargs="+", default=[27, 270])
    main(parser.parse_args().megabytes)
