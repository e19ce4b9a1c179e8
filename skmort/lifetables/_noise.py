"""Random numbers that can be drawn again, so that paths need not be held in memory."""

import zlib
from dataclasses import dataclass, field, replace

import numpy as np

from skmort._typing import Floats

BLOCK = 500


@dataclass(frozen=True, eq=False)
class Noise:
    """The random numbers of one block of paths.

    Each stream is named, so populations that share a name share their shocks, and no population's
    paths depend on which others were fitted. A longer draw begins with the shorter one.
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
        return np.random.default_rng([self.seed, self.block, zlib.crc32(stream.encode())])

    def normal(self, stream: str, length: int, *shape: int) -> Floats:
        """Standard normal numbers shaped (paths, length, *shape)."""
        key = stream, (length, *shape)
        if key not in self._drawn:
            drawn = self.generator(stream).standard_normal((length, BLOCK, *shape))
            self._drawn[key] = np.moveaxis(drawn, 1, 0)
        return self._drawn[key][self.paths]
