"""Time whole fits beside pystmomo, R's gnm and a statsmodels GLM, on one thread.

    python benchmarks/fits.py england_wales_male.csv

A peer that is not installed is left out. pystmomo needs pandas 2, so give it an environment of its
own. Times are the least processor time of a few repeats.
"""

import argparse
import importlib.util
import os
import shutil
import subprocess
import time
import warnings
from functools import partial

import numpy as np
import pandas as pd
import statsmodels.api as sm
from threadpoolctl import threadpool_limits

import skmort

PENSION_AGES = (55, 89)
# Model: ages, pystmomo's name, gnm's formula. pystmomo has no Plat, and its RH does not converge.
FITS = {
    "PoissonLeeCarter": ((0, 100), "lc", "Mult(x, t)"),
    "CairnsBlakeDowd": (PENSION_AGES, "cbd", "t:z"),
    "AgePeriodCohort": (PENSION_AGES, "apc", "t + g"),
    "M6": (PENSION_AGES, "m6", "t:z + g"),
    "M7": (PENSION_AGES, "m7", "t:z + t:I(z^2) + g"),
    "Plat": (PENSION_AGES, None, "t + t:z + t:pmax(-z, 0) + g"),
    "RenshawHaberman": (PENSION_AGES, None, "Mult(x, t) + g"),
}
LOGITS = ("CairnsBlakeDowd", "M6", "M7")
# Eliminating the largest factor is gnm's fastest form, and faster than the one that StMoMo uses.
GNM = """
d <- transform(read.csv(file("stdin")), x = factor(age), t = factor(year), g = factor(year - age))
d <- transform(d, z = age - mean(range(age)), n = exposure + deaths / 2)
suppressMessages(library(gnm)); set.seed(1)
fit <- function() gnm({call}, data = d, verbose = FALSE, iterMax = 60)
times <- c()
while (sum(times) < 1 && length(times) < 5) times <- c(times, sum(system.time(m <- fit())[1:2]))
cat(min(times), deviance(m))
"""


def timed(function, repeats):
    """The least time, and the result."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = function()
        times.append(time.process_time() - start)
    return min(times), result


def unclipped(table, clip):
    born = table["year"] - table["age"]
    return born.between(born.min() + clip, born.max() - clip)


def pystmomo_fit(name, table, clip):
    """A call that fits pystmomo's model to the same cells."""
    import pystmomo

    cells = table.assign(weight=unclipped(table, clip) * 1.0).pivot(index="age", columns="year")
    deaths, exposure, weights = (cells[c].to_numpy(float) for c in ("deaths", "exposure", "weight"))
    model, labels = getattr(pystmomo, name)(), (cells.index, cells["deaths"].columns)
    size = exposure + deaths / 2 * (model.link == "logit")
    return lambda: model.fit(deaths, size, *map(np.asarray, labels), wxt=weights)


def gnm_fit(name, formula, table):
    if name in LOGITS:
        call = f"deaths / n ~ {formula}, eliminate = t, weights = n, family = binomial"
    else:
        call = f"deaths ~ {formula}, eliminate = x, offset = log(exposure), family = poisson"
    if "Mult" in formula:
        # From random starts gnm is much slower, and can stall.
        zeros = ", rep(0, nlevels(d$g) - 1)" * formula.endswith("g")
        call += f", start = c(rep(1, nlevels(d$x)), seq(0.4, -0.4, length = nlevels(d$t)){zeros})"
    run = subprocess.run(
        ["Rscript", "-e", GNM.format(call=call).strip().replace("\n", "; ")],
        input=table.to_csv(index=False),
        capture_output=True,
        text=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
    )
    return tuple(map(float, run.stdout.split())) if run.returncode == 0 else None


def report(name, ours, deviance, peers):
    print(f"{name}: {ours * 1e3:.2f} ms" + (f", deviance {deviance:.3f}" if deviance else ""))
    for peer, (seconds, theirs) in peers.items():
        wrong = deviance and not abs(theirs / deviance - 1) < 1e-4
        verdict = f"another deviance, {theirs:.6g}" if wrong else f"{seconds / ours:.1f} times ours"
        print(f"    {peer}: {seconds * 1e3:.1f} ms, {verdict}")


def compare_fit(name, whole, has_pystmomo):
    ages, short_name, formula = FITS[name]
    table, model, peers = whole[whole["age"].between(*ages)], getattr(skmort, name)(), {}
    ours, _ = timed(lambda: model.fit(table), 40)
    if has_pystmomo and short_name:
        seconds, fit = timed(pystmomo_fit(short_name, table, model.clip), 4)
        peers["pystmomo"] = seconds, fit.deviance
    cells = table[unclipped(table, model.clip)]
    if shutil.which("Rscript") and (found := gnm_fit(name, formula, cells)):
        peers["gnm"] = found
    report(name, ours, model.deviance_.item(), peers)


def compare_bootstrap(table, has_pystmomo):
    model, peers = skmort.PoissonLeeCarter(n_bootstrap=200, random_state=0), {}
    ours, _ = timed(lambda: model.fit(table), 5)
    if has_pystmomo:
        from pystmomo import semiparametric_bootstrap

        fit = pystmomo_fit("lc", table, 0)()
        peers["pystmomo"] = (
            timed(lambda: semiparametric_bootstrap(fit, 10, seed=0), 3)[0] / 10,
            None,
        )
    report("A Poisson Lee-Carter bootstrap replicate", ours / 200, None, peers)


def compare_pck():
    """The age split as a Poisson GLM, with a level for each year and sex."""
    table = skmort.abridge(skmort.datasets.load_denmark().query("1980 <= year <= 2003"), range(81))
    ours, model = timed(lambda: skmort.PCKForecaster().fit(table), 10)
    people = table.groupby(["year", "age"])["exposure"].transform("sum")
    share = people / table.groupby("year")["exposure"].transform("sum")
    t = (table["year"] - 1992) / 12
    covariates = [t**0, t, t**2, 100 * share, table["sex"] == "female"]
    ages = pd.get_dummies(table["age"], drop_first=True, dtype=float)
    levels = pd.get_dummies(table.groupby(["year", "sex"], observed=True).ngroup(), dtype=float)
    design = np.hstack([levels, *(ages.mul(column, axis=0) for column in covariates)]).astype(float)
    seconds, glm = timed(sm.GLM(table["deaths"], design, sm.families.Poisson()).fit, 1)
    report("PCKForecaster", ours, model.deviance_.sum(), {"statsmodels": (seconds, glm.deviance)})


def time_others(whole):
    """Models whose R packages are not at hand. On a similar machine they took these seconds."""
    old = whole[whole["age"].between(*PENSION_AGES)]
    country = skmort.datasets.load_denmark()
    for model, table, peer in [
        (skmort.M8(89), old, "StMoMo 0.3"),
        (skmort.M8(), old, "no peer"),
        (skmort.GAPC(("free", "free")), old, "StMoMo 3.1"),
        (skmort.FunctionalModel(), country, "demography 5"),
        (skmort.CompositionalModel(), country, "no peer"),
        (skmort.AutoForecaster(), country, "no peer"),
    ]:
        ours, _ = timed(partial(model.fit, table), 10)
        print(f"{model!r}: {ours * 1e3:.1f} ms ({peer})")
    intervals, _ = timed(lambda: model.forecast(30, level=0.95), 10)
    print(f"    forecast(30, level=0.95): {intervals * 1e3:.1f} ms")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", help="a tidy CSV of one population's counts at ages 0-100")
    table = pd.read_csv(parser.parse_args().table)
    has_pystmomo = importlib.util.find_spec("pystmomo") is not None
    warnings.filterwarnings("ignore", module="pystmomo|statsmodels")
    with threadpool_limits(1):
        for name in FITS:
            compare_fit(name, table, has_pystmomo)
        compare_bootstrap(table, has_pystmomo)
        compare_pck()
        time_others(table)


if __name__ == "__main__":
    main()
