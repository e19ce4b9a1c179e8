"""Values from R's lifecontingencies 1.3.12, on two invented tables at 4%."""

import pandas as pd
import pytest

from skmort.valuation import annuity, insurance, joint_annuity, survival

A, B = (
    pd.DataFrame({"age": range(60, 71), "width": 1, "qx": qx})
    for qx in (
        [0.02, 0.03, 0.045, 0.06, 0.08, 0.11, 0.15, 0.2, 0.3, 0.5, 1],
        [0.01, 0.015, 0.025, 0.04, 0.055, 0.08, 0.11, 0.16, 0.25, 0.4, 1],
    )
)


@pytest.mark.parametrize(
    ("frequency", "timing", "deferral", "term", "expected"),
    [
        (1, "due", 0, None, 5.41301148533),
        (1, "due", 3, None, 2.66476814214),
        (1, "due", 0, 5, 4.11076371489),
        (1, "due", 2, 4, 2.706019126),
        (1, "immediate", 0, None, 4.41301148533),
        (1, "immediate", 3, None, 1.93056027345),
        (1, "immediate", 0, 5, 3.62428835677),
        (1, "immediate", 2, 4, 2.27106396887),
        (12, "due", 0, None, 4.94881171455),
        (12, "due", 3, None, 2.32378231099),
        (12, "due", 0, 5, 3.88513005403),
        (12, "due", 2, 4, 2.50415780242),
        (12, "immediate", 0, None, 4.86547838121),
        (12, "immediate", 3, None, 2.26259832194),
        (12, "immediate", 0, 5, 3.84459044085),
        (12, "immediate", 2, 4, 2.46791153932),
    ],
)
def test_annuities(frequency, timing, deferral, term, expected):
    found = annuity(A, 62, 0.04, timing=timing, term=term, deferral=deferral, frequency=frequency)
    assert found.item() == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("status", "frequency", "timing", "expected"),
    [
        ("joint", 1, "due", 5.00999136601),
        ("last_survivor", 1, "due", 7.68118505482),
        ("reversionary", 1, "due", 2.26817356948),
        ("joint", 1, "immediate", 4.00999136601),
        ("last_survivor", 1, "immediate", 6.68118505482),
        ("reversionary", 1, "immediate", 2.26817356948),
        ("joint", 12, "due", 4.53566121545),
        ("last_survivor", 12, "due", 7.22735310708),
        ("reversionary", 12, "due", 2.27854139253),
        ("joint", 12, "immediate", 4.45232788212),
        ("last_survivor", 12, "immediate", 7.14401977375),
        ("reversionary", 12, "immediate", 2.27854139253),
    ],
)
def test_two_lives(status, frequency, timing, expected):
    found = joint_annuity(A, B, (62, 60), 0.04, status, timing=timing, frequency=frequency)
    assert found.item() == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("frequency", "deferral", "term", "endowment", "expected"),
    [
        (1, 0, None, False, 0.791807250564),
        (1, 0, 5, False, 0.328369061391),
        (1, 3, None, False, 0.631716786295),
        (1, 0, 5, True, 0.841893703274),
        (12, 0, None, False, 0.806220920866),
        (12, 0, 5, False, 0.33434653051),
        (12, 3, None, False, 0.643216248412),
        (12, 0, 5, True, 0.847871172392),
    ],
)
def test_insurances(frequency, deferral, term, endowment, expected):
    options = {"term": term, "deferral": deferral, "endowment": endowment, "frequency": frequency}
    assert insurance(A, 62, 0.04, **options).item() == pytest.approx(expected, abs=1e-9)


def test_a_pure_endowment():
    assert survival(A, 62, 5).item() / 1.04**5 == pytest.approx(0.513524641882, abs=1e-9)
