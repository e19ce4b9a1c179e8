"""Random numbers that can be drawn again, so that paths need not be held in memory."""

import zlib
from dataclasses import dataclass, field, replace

import numpy as np

from skmort._typing import Floats

BLOCK = 500


@dataclass(frozen=True, eq=False)
class Noise:
    """The random numbers of one block of simulated paths, which a model's ``sample`` is handed.

    ``len(noise)`` is the number of paths to make, and :meth:`normal` gives their shocks. Take all
    randomness from it: :class:`Paths` holds no rates, and relies on ``sample`` giving the same
    ones whenever it asks.

    Numbers come in named streams. Populations that use the same name share their shocks, and no
    population's paths depend on which others were fitted.

    Parameters
    ----------
    seed : int
        The simulation's seed.
    block : int
        The number of the block, from 0.

    Examples
    --------
    A random walk over 30 years, for each path of the block:

    >>> noise = Noise(seed=0, block=0)
    >>> walk = noise.normal("period index", 30).cumsum(axis=1)
    >>> walk.shape == (len(noise), 30)
    True
    """

    seed: int
    block: int
    paths: slice = field(default_factory=lambda: slice(0, BLOCK))
    _drawn: dict[tuple[str, tuple[int, ...]], Floats] = field(default_factory=dict, repr=False)

    def __len__(self) -> int:
        return len(range(BLOCK)[self.paths])

    def only(self, paths: slice) -> "Noise":
        """The same numbers for some of the block's paths."""
        return replace(self, paths=paths)

    def generator(self, stream: str) -> np.random.Generator:
        """A fresh generator of the named stream, for numbers that are not normal."""
        return np.random.default_rng([self.seed, self.block, zlib.crc32(stream.encode())])

    def normal(self, stream: str, length: int, *shape: int) -> Floats:
        """Independent standard normal numbers for each path.

        Parameters
        ----------
        stream : str
            Any name. The same name gives the same numbers, and another name independent ones.
        length : int
            The numbers in time, usually ``steps[-1]``. A longer draw begins with a shorter one,
            so a path's early years do not depend on the horizon.
        *shape : int
            Further axes, such as the number of indices or of ages.

        Returns
        -------
        ndarray of shape (len(noise), length, *shape)
            Later calls may return the same array, so do not write to it.
        """
        key = stream, (length, *shape)
        if key not in self._drawn:
            drawn = self.generator(stream).standard_normal((length, BLOCK, *shape))
            self._drawn[key] = np.moveaxis(drawn, 1, 0)
        return self._drawn[key][self.paths]
