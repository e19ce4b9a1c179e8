"""Curves as a mean plus principal components, whose indices are forecast."""

from dataclasses import dataclass

import numpy as np

from skmort.base import Arima, Noise, Projection, fit_arima


@dataclass(frozen=True, eq=False)
class Components:
    """``curve(t) = mean + k(t) basis + residual(t)``.

    ``mixing`` and ``misfit`` are roots of covariances: the first of the indices' yearly shocks,
    scaled to a correlation, and the second of the residuals between ages.
    """

    name: str
    mean: np.ndarray
    basis: np.ndarray
    indices: list[Arima]
    mixing: np.ndarray
    misfit: np.ndarray

    @classmethod
    def fit(
        cls,
        name: str,
        years: np.ndarray,
        curves: np.ndarray,
        weights: np.ndarray,
        n_components: int,
        order: tuple[int, int, int] | str,
        drift: bool,
    ) -> "Components":
        mean = weights @ curves
        basis = np.linalg.svd(weights[:, None] * (curves - mean), False)[2][:n_components]
        basis *= np.where(basis.sum(axis=1, keepdims=True) < 0, -1, 1)
        k = (curves - mean) @ basis.T
        indices = [fit_arima(years, index, order, drift, name) for index in k.T]
        shocks = np.diff(k, axis=0) - np.outer(np.diff(years), k[-1] - k[0]) / np.ptp(years)
        mixing = np.linalg.qr(shocks, mode="r")
        mixing /= np.maximum(np.linalg.norm(mixing, axis=0), np.finfo(float).tiny)
        misfit = np.sqrt(weights)[:, None] * (curves - mean - k @ basis)
        return cls(name, mean, basis, indices, mixing, misfit)

    def k(self, years: np.ndarray) -> np.ndarray:
        return np.column_stack([index.at(years) for index in self.indices])

    def at(self, years: np.ndarray) -> np.ndarray:
        return self.mean + self.k(years) @ self.basis

    def sample(self, steps: np.ndarray, noise: Noise) -> np.ndarray:
        k = self._sample_k(noise.normal(self.name, steps[-1], len(self.mixing)) @ self.mixing)
        # What the components miss at an age, they go on missing.
        missed = noise.normal(f"the misfit of {self.name}", len(self.misfit)) @ self.misfit
        return self.mean + k[:, steps - 1] @ self.basis + missed[:, None]

    def variances(self, steps: np.ndarray) -> np.ndarray:
        """k is linear in its shocks, so its response to each unit shock gives its covariance."""
        units = np.eye(steps[-1] + 1, steps[-1])[..., None].repeat(len(self.basis), axis=-1)
        k = self._sample_k(units)[:, steps - 1]
        responses = k[:-1] - k[-1]
        covariance = np.einsum("shi,shj->hij", responses, responses) * (self.mixing.T @ self.mixing)
        of_indices = ((covariance @ self.basis) * self.basis).sum(axis=1)
        return np.maximum(of_indices, 0) + (self.misfit**2).sum(axis=0)

    def _sample_k(self, normal: np.ndarray) -> np.ndarray:
        return np.stack([it.sample(normal[..., j]) for j, it in enumerate(self.indices)], axis=-1)


@dataclass(frozen=True, eq=False)
class Curves(Projection):
    """Log rates as a sum of independent parts. ``jump`` moves the future only."""

    parts: list[Components]
    jump: np.ndarray

    def rates(self, years: np.ndarray) -> np.ndarray:
        jump = np.outer(years > self.last_year, self.jump)
        return np.exp(sum((part.at(years) for part in self.parts), jump))

    def sample(self, steps: np.ndarray, noise: Noise) -> np.ndarray:
        return np.exp(sum((part.sample(steps, noise) for part in self.parts), self.jump))

    def bounds(self, steps: np.ndarray, z: float) -> np.ndarray:
        margin = z * np.sqrt(sum(part.variances(steps) for part in self.parts))
        return self.rates(self.last_year + steps) * np.exp([-margin, margin])
