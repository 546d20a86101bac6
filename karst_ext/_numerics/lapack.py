"""SciPy's BLAS and LAPACK, called in place on blocks of a matrix and without the interpreter lock.

The wrappers in `scipy.linalg.blas` copy a block that is not contiguous, and keep the lock, so that
threads could not work side by side.
"""

import ctypes
from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
from numba.extending import get_cython_function_address

from .._checks import Array
from .compiled import compiled

#: Columns of a complex matrix that are eliminated at a time: enough for BLAS to run at full speed.
_PANEL = 64


def eliminate(matrix: Array, count: int) -> None:
    """Eliminate the first unknowns of a real or complex symmetric matrix, by Cholesky's method.

    Only the upper triangle of the C-ordered ``matrix`` is used. Its first ``count`` rows become
    those of the factor U, where U'U is the matrix, and the rest becomes the Schur complement. No
    pivoting is needed if the real part of the eliminated block is positive definite.
    """
    n, is_complex = len(matrix), matrix.dtype.kind == "c"
    for start in range(0, count, _PANEL if is_complex else max(count, 1)):
        stop = min(start + _PANEL, count) if is_complex else count
        size, rest = stop - start, n - stop
        pivots, rows = matrix[start:, start:], matrix[start:, stop:]
        if is_complex:
            _complex_cholesky(matrix, start, stop)
        else:
            failure = np.zeros(1, np.intc)
            _call("potrf", matrix, b"L", size, pivots, n, failure)
            if failure[0]:
                raise np.linalg.LinAlgError("the matrix is not positive definite")
        if rest:
            _call("trsm", matrix, b"R", b"L", b"T", b"N", rest, size, 1.0, pivots, n, rows, n)
            _call(
                "syrk", matrix, b"L", b"N", rest, size, -1.0, rows, n, 1.0, matrix[stop:, stop:], n
            )


def substitute(rows: Array, known: Array, out: Array) -> None:
    """Fill ``out`` so that a factor's ``rows``, times ``out`` stacked on ``known``, give zero."""
    (size, n), width = rows.shape, out.shape[1]
    right = rows[:, size:]
    _call(
        "gemm",
        out,
        b"N",
        b"N",
        width,
        size,
        n - size,
        -1.0,
        known,
        width,
        right,
        n,
        0.0,
        out,
        width,
    )
    _call("trsm", out, b"R", b"L", b"N", b"N", width, size, 1.0, rows, n, out, width)


def _call(name: str, like: Array, *arguments: bytes | int | float | Array) -> None:
    """Call the routine for the type of ``like``. Fortran takes every argument by its address."""
    kind = like.dtype.char
    _routine(name, kind)(
        *[
            ctypes.c_void_p(one.ctypes.data)
            if isinstance(one, np.ndarray)
            else _constant(one, kind)
            for one in arguments
        ]
    )


@lru_cache(maxsize=4096, typed=True)
def _constant(value: bytes | int | float, kind: str) -> bytes:
    if isinstance(value, bytes):
        return value
    return np.array(value, kind if isinstance(value, float) else np.intc).tobytes()


@cache
def _routine(name: str, kind: str) -> Callable[..., None]:
    module = "scipy.linalg.cython_lapack" if name == "potrf" else "scipy.linalg.cython_blas"
    prefix = {"f": "s", "d": "d", "F": "c", "D": "z"}[kind]
    return ctypes.CFUNCTYPE(None)(get_cython_function_address(module, prefix + name))


@compiled
def _complex_cholesky(matrix: Array, start: int, stop: int) -> None:
    """Factorise a block on the diagonal. LAPACK's routine is for Hermitian matrices only."""
    for i in range(start, stop):
        scale = matrix[i, i] ** -0.5
        for j in range(i, stop):
            matrix[i, j] *= scale
        for k in range(i + 1, stop):
            for j in range(k, stop):
                matrix[k, j] -= matrix[i, k] * matrix[i, j]
