"""Time and memory of read_table on an HMD file and on ten copies of it, beside pandas.

Usage: python benchmarks/reading.py HMD_FOLDER/SWE/Deaths_1x1.txt
"""

import argparse
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

import skmort


def with_regions(source: Path, copies: int, folder: Path) -> Path:
    """The file in its own layout, with its rows repeated for several regions."""
    lines = source.read_text().splitlines()
    start = next(i for i, line in enumerate(lines) if line.split()[:2] == ["Year", "Age"])
    body = [f"R{region} {line}" for region in range(copies) for line in lines[start + 1 :]]
    path = folder / f"{copies}.{source.name}"
    path.write_text("\n".join([f"region {lines[start]}", *body]))
    return path


def seconds(read: Callable[[], object]) -> float:
    start = time.process_time()
    read()
    return time.process_time() - start


def peak_megabytes(read: Callable[[], object]) -> float:
    tracemalloc.start()
    read()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def measured(path: Path) -> dict[str, float]:
    read = partial(skmort.read_table, path)
    ours = min(seconds(read) for _ in range(2))
    peer = min(seconds(partial(pd.read_csv, path, sep=r"\s+")) for _ in range(2))
    return {
        "file MB": path.stat().st_size / 1e6,
        "seconds": ours,
        "peak MB": peak_megabytes(read),
        "time / pandas.read_csv": ours / peer,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path, help="an HMD file of deaths or exposures")
    source = parser.parse_args().path
    with threadpool_limits(1), tempfile.TemporaryDirectory() as folder:
        results = pd.DataFrame(
            {f"{n}x": measured(with_regions(source, n, Path(folder))) for n in (1, 10)}
        )
    print(results.assign(growth=results["10x"] / results["1x"]).round(2))
    print("Linear growth is 10. pandas only splits the cells: it recognises and checks nothing.")


if __name__ == "__main__":
    main()
