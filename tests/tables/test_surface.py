import numpy as np
import pandas as pd
from pytest import approx

from skmort.tables._parse import table_cells
from skmort.tables._surface import surfaces


def test_a_surface_holds_what_its_docstring_says():
    table = pd.DataFrame(
        {
            "sex": "male",
            "year": [2000, 2000, 2003, 2003],
            "age": ["60-64", "65+"] * 2,
            "deaths": [0, 8, np.nan, 6],
            "exposure": 100,
        }
    )
    (surface,) = surfaces(table_cells(table))
    assert surface.name == "sex=male"
    assert surface.years.tolist() == [2000, 2003]
    assert surface.ages.tolist() == [60, 65]
    assert surface.widths.tolist() == [5, np.inf]
    assert surface.observed.tolist() == [[True, True], [False, True]]
    assert surface.to_mx(surface.to_qx(np.array([0.01, 0.1]))) == approx(
        [0.01, np.nan], nan_ok=True
    )
    assert np.array(surface.counts()) == approx(
        np.array([[[0, 8], [0, 6]], [[100, 100], [0, 100]]])
    )
