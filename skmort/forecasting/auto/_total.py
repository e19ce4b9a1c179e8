"""The forecast of both sexes together, which is made from the forecast of each."""

from dataclasses import dataclass

import numpy as np

from skmort._typing import Floats, Ints
from skmort.forecasting.auto._constants import SEX_RATIO_YEARS
from skmort.forecasting.auto._point_forecast import PointForecast
from skmort.forecasting.calibration._constants import TINY
from skmort.tables._surface import Surface


@dataclass(frozen=True, eq=False)
class TotalForecast:
    """``m = share m_female + (1 - share) m_male``, so that it lies between them at every age."""

    female: PointForecast
    male: PointForecast
    female_share: Floats

    def log_rates(self, steps: Ints) -> Floats:
        return self._mixed(self.female.log_rates(steps), self.male.log_rates(steps))

    def ordinary_log_rates(self, steps: Ints) -> Floats:
        return self._mixed(
            self.female.ordinary_log_rates(steps), self.male.ordinary_log_rates(steps)
        )

    def _mixed(self, female: Floats, male: Floats) -> Floats:
        return np.logaddexp(female + np.log(self.female_share), male + np.log1p(-self.female_share))


def with_totals(
    group: list[Surface], forecasts: list[PointForecast]
) -> list[PointForecast | TotalForecast]:
    """Replace the forecast of each total whose sexes are there, with its ages and last year."""
    numbers = {surface.name: number for number, surface in enumerate(group)}
    found: list[PointForecast | TotalForecast] = list(forecasts)
    for number, total in enumerate(group):
        names = [total.name.replace("sex=total", f"sex={sex}") for sex in ("female", "male")]
        sexes = [numbers[name] for name in names if name in numbers]
        if total.grid.sex == "total" and sum(_alike(total, group[n]) for n in sexes) == 2:
            women, men = (
                group[n].counts()[1][-SEX_RATIO_YEARS:].mean(axis=0) + TINY for n in sexes
            )
            found[number] = TotalForecast(
                forecasts[sexes[0]], forecasts[sexes[1]], women / (women + men)
            )
    return found


def _alike(first: Surface, second: Surface) -> bool:
    return first.grid.same_groups(second.grid) and first.years[-1] == second.years[-1]
