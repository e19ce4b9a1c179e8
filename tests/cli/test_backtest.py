import pandas as pd
import pytest

import skmort

BOTH = "backtest --dataset denmark --ages 60- --model lee-carter --model random-walk"


def test_it_gives_the_figures_of_the_library(run, denmark):
    result = run(
        f"{BOTH} --set lee-carter.window=15 --origins 2000,2005 --horizon 3 --on e65 -o out.csv"
    )
    models = {"lee-carter": skmort.LeeCarter(window=15), "random-walk": skmort.RandomWalk()}
    cv = skmort.BacktestSplit(horizon=3, origins=[2000, 2005])
    expected = skmort.backtest(models, denmark.query("age >= 60"), cv, on="e65")
    predicted = pd.read_csv("out.csv")["predicted"].tolist()
    assert predicted == pytest.approx(expected.predictions["predicted"].tolist())
    assert all(f" {mae:.4g} " in result.stdout for mae in expected.summary()["mae"])


def test_by_splits_the_summary(run):
    result = run(f"{BOTH} --splits 1 --horizon 2 --on mx --by horizon --by sex")
    rows = [line.split()[:4] for line in result.stdout.splitlines() if " mx " in line]
    assert len(rows) == 8
    assert ["random-walk", "mx", "2", "male"] in rows


def test_a_model_that_fails_is_shown_as_failed(run):
    result = run("backtest --dataset usa --model pck --model lee-carter --splits 1 --on mx")
    assert "Warning: pck failed on 1 of 1 folds" in result.stderr
    assert "failed" in result.stdout
