"""Whole commands against the time that Python needs to import their libraries.

python benchmarks/command_line.py [DATA_FOLDER] [--rounds 3]

With DATA_FOLDER, which holds kosis/abridged_1970_2013.xlsx, the Korean pipeline is timed too.
The commands take turns, so that a busy machine slows them alike, and the medians are shown.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median
from timeit import default_timer

IMPORTS = "import pandas, sklearn.base, scipy.optimize"


def seconds(arguments: list[str]) -> tuple[float, float]:
    """Wall and processor time. Bytecode is cached, as it is in an installed package."""
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    start, before = default_timer(), os.times()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True, env=environment)
    after = os.times()
    user = after.children_user - before.children_user
    return default_timer() - start, user + after.children_system - before.children_system


def commands(data: Path | None, scratch: Path) -> dict[str, list[str]]:
    forecast, report = ["-m", "skmort", "forecast"], ["--report", str(scratch / "report.html")]
    found = {
        "imports": ["-c", IMPORTS],
        "--help": [*forecast, "--help"],
        "Denmark": [*forecast, "--dataset", "denmark"],
        "Denmark, report": [*forecast, "--dataset", "denmark", *report],
    }
    if data:
        korea = [str(data / "kosis/abridged_1970_2013.xlsx"), "--expand", "hp8"]
        table = ["-o", str(scratch / "forecast.xlsx")]
        found["Korea, report"] = [*forecast, *korea, *report]
        found["Korea, report, -o"] = [*forecast, *korea, *report, *table]
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        lines = commands(arguments.data, Path(scratch))
        seconds(lines["Denmark, report"])  # fills the caches of bytecode and fonts
        rounds = [[seconds(line) for line in lines.values()] for _ in range(arguments.rounds)]
    times = [
        [median(kind) for kind in zip(*runs, strict=True)] for runs in zip(*rounds, strict=True)
    ]
    print(f"{'':18} {'wall s':>7} {'ratio':>6} {'cpu s':>7} {'ratio':>6}")
    for name, (wall, cpu) in zip(lines, times, strict=True):
        print(
            f"{name:18} {wall:7.2f} {wall / times[0][0]:6.2f} {cpu:7.2f} {cpu / times[0][1]:6.2f}"
        )


if __name__ == "__main__":
    main()
