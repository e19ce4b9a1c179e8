"""The future of both sexes together, from that of each."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from skmort._typing import Floats, Ints
from skmort.forecasting.core._projection import Projection
from skmort.lifetables._noise import Noise


@dataclass(frozen=True, eq=False)
class _Total(Projection):
    """``m = w(x) m_female + (1 - w(x)) m_male`` in the future. The past is its ``own`` fit's."""

    own: Projection
    female: Projection
    male: Projection
    female_share: Floats

    def rates(self, years: Ints) -> Floats:
        mixed = self._mixed(self.female.rates(years), self.male.rates(years))
        return np.where(years[:, None] > self.last_year, mixed, self.own.rates(years))

    def sample(self, steps: Ints, noise: Noise) -> Floats:
        return self._mixed(self.female.sample(steps, noise), self.male.sample(steps, noise))

    def _mixed(self, female: Floats, male: Floats) -> Floats:
        return self.female_share * female + (1 - self.female_share) * male


def as_sum_of_sexes(fit: Projection, fits: Mapping[tuple[object, ...], Projection]) -> Projection:
    """``fit`` itself, unless it is a total whose two sexes are among the labelled ``fits``."""
    if fit.grid.sex != "total":
        return fit
    sexes = {
        other.grid.sex: other
        for label, other in fits.items()
        if sum(a != b for a, b in zip(label, fit.surface.label, strict=True)) == 1
    }
    if not {"female", "male"} <= sexes.keys():
        return fit
    women, men = (sexes[sex].surface.counts()[1][-1] for sex in ("female", "male"))
    share = np.divide(women, women + men, out=np.full(len(women), 0.5), where=women + men > 0)
    return _Total(fit.surface, fit, sexes["female"], sexes["male"], share, learned=fit.learned)
