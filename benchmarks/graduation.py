"""Time WhittakerHenderson beside a dense fit of the same model, and the laws of mortality.

python benchmarks/graduation.py

The peer is the textbook way: dense Newton steps inside a search for the REML optimum. R's WH 2.0.0
took 14 ms for such a schedule and 0.4 to 0.8 s for such a surface, on a similar machine.
"""

import time
import warnings
from timeit import repeat

import numpy as np
from scipy.optimize import minimize_scalar
from threadpoolctl import threadpool_limits

import skmort

LAWS = ["gompertz", "makeham", "kannisto", "gamma_gompertz", "siler", "heligman_pollard"]


def milliseconds(job):
    return 1e3 * min(repeat(job, timer=time.process_time, number=1, repeat=5))


def dense_smoothing(deaths, exposure):
    differences = np.diff(np.eye(len(deaths)), 2, axis=0)

    def reml(log_smoothing):
        penalty = np.exp(log_smoothing) * differences.T @ differences
        logs = np.log(deaths / exposure)
        for _ in range(6):
            expected = exposure * np.exp(logs)
            information = np.diag(expected) + penalty
            logs = logs + np.linalg.solve(information, deaths - expected - penalty @ logs)
        fit = 2 * (expected - deaths * logs).sum() + logs @ penalty @ logs
        return fit + np.linalg.slogdet(information)[1] - len(differences) * log_smoothing

    return np.exp(minimize_scalar(reml, bounds=(0, 20)).x)


def main():
    denmark = skmort.datasets.load_denmark()
    men = denmark.query("sex == 'male' and 50 <= age <= 98")
    one, model = men.query("year == 2012"), skmort.WhittakerHenderson()
    counts = one["deaths"].to_numpy(), one["exposure"].to_numpy()
    ours, peer = (
        milliseconds(lambda: model.fit(one)),
        milliseconds(lambda: dense_smoothing(*counts)),
    )
    agreement = model.params_["smoothing"].item() / dense_smoothing(*counts)
    print(
        f"One schedule: {ours:.1f} ms; dense, on bare arrays {peer:.1f} ms; lambdas {agreement:.3f}"
    )
    print(f"39 schedules: {milliseconds(lambda: model.fit(men)) / 39:.2f} ms each")
    surface, recent = skmort.WhittakerHenderson(over="age_and_year"), men.query("year >= 1993")
    print(f"A surface of 49 ages by 20 years: {milliseconds(lambda: surface.fit(recent)):.0f} ms")
    for law in LAWS:
        table = denmark if law in LAWS[-2:] else denmark.query("age >= 50")
        fit = milliseconds(lambda law=law, table=table: skmort.MortalityLaw(law).fit(table))
        print(f"{law}: {fit / 78:.2f} ms for each of 78 schedules")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        main()
