"""Many symmetric positive definite band matrices at once.

``bands[matrix, i, k]`` is the entry at ``(i + k, i)``, and 0 where that lies outside the matrix.
End to end the matrices form one long band matrix, which LAPACK takes in a single call.
"""

import numpy as np
from scipy.linalg.lapack import dpbtrf, dpbtrs

from skmort._typing import Floats

# Smaller blocks cost more in Python's loop than they save in arithmetic.
_SMALLEST_BLOCK = 12


def cholesky(bands: Floats) -> Floats:
    """The lower factors L of ``A = L L'``, in the same layout. It may overwrite ``bands``."""
    factor, failure = dpbtrf(bands.reshape(-1, bands.shape[2]).T, lower=1, overwrite_ab=1)
    if failure:
        raise np.linalg.LinAlgError("A band matrix is not positive definite.")
    return factor.T.reshape(bands.shape)


def solve(factor: Floats, right: Floats) -> Floats:
    """The solution of ``A x = right`` for each matrix."""
    stacked = factor.reshape(-1, factor.shape[2]).T
    return dpbtrs(stacked, right.ravel(), lower=1)[0].reshape(right.shape)


def log_determinant(factor: Floats) -> Floats:
    return 2 * np.log(factor[..., 0]).sum(axis=1)


def inverse_diagonal(factor: Floats) -> Floats:
    """The diagonal of ``V = inverse(A)``, without the rest of it.

    Cut into blocks at least as large as its bandwidth, L has only blocks ``D_k`` on the diagonal
    and ``C_k`` below them. Then ``V_k = inverse(D_k)' (I + C_k' V_(k+1) C_k) inverse(D_k)``.
    """
    n_matrices, n, n_bands = factor.shape
    size = max(n_bands - 1, _SMALLEST_BLOCK)
    diagonal, block = np.empty((n_matrices, n)), np.zeros((n_matrices, 0, 0))
    for first in reversed(range(0, n, size)):
        width = min(size, n - first)
        columns, column = np.zeros((n_matrices, 2 * size, width)), np.arange(width)[:, None]
        columns[:, column + np.arange(n_bands), column] = factor[:, first : first + width]
        inverse = np.linalg.inv(columns[:, :width])
        below = columns[:, width : width + block.shape[1]] @ inverse
        block = inverse.mT @ inverse + below.mT @ block @ below
        diagonal[:, first : first + width] = block.diagonal(axis1=1, axis2=2)
    return diagonal
