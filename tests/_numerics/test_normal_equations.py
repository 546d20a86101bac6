"""The linear algebra of a Gauss-Newton step."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from karst_ext._numerics.grid_cholesky import GridCholesky
from karst_ext._numerics.normal_equations import (
    DataSpaceEquations,
    NormalEquations,
    Precision,
    SignalCovariance,
    cholesky,
)


def laplacian(shape):
    matrix = sparse.csr_array([[0.1]])
    for n in shape:
        matrix = sparse.kronsum(
            matrix, sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(n, n))
        )
    return sparse.csr_array(matrix)


@given(st.lists(st.integers(1, 9), min_size=2, max_size=3))
def test_solves_on_a_grid_equal_dense_ones(shape):
    matrix = laplacian(shape)
    right = np.random.default_rng(0).standard_normal((matrix.shape[0], 3))
    factor, expected = GridCholesky(matrix, tuple(shape)), np.linalg.solve(matrix.toarray(), right)
    np.testing.assert_allclose(factor.solve(right[:, 0]), expected[:, 0], atol=1e-12)
    np.testing.assert_allclose(factor.gram(right), right.T @ expected, atol=1e-11)


@pytest.mark.parametrize("shape", [(160, 7), (16, 10, 7)])
def test_what_a_gram_matrix_neglects_is_lost_in_the_noise(shape):
    """The columns fall off from points, as sensitivities do."""
    matrix, rng = laplacian(shape), np.random.default_rng(0)
    cells = np.column_stack(np.unravel_index(np.arange(1120), shape, order="F"))
    distances = np.linalg.norm(cells[:, None] - cells[rng.integers(160, size=150)], axis=2)
    right, scales = (1 + distances**2).astype(np.float32) ** -2, rng.random((1120, 1))
    expected = (scales * right).T @ np.linalg.solve(matrix.toarray(), scales * right)
    factor, errors = GridCholesky(matrix, shape), []
    np.testing.assert_allclose(factor.gram(right, scales[:, 0]), expected, atol=1e-10)
    for unit in (1.0, 0.03, 1e-4):
        units = unit * rng.uniform(1, 3, 150)
        error = (factor.gram(right, scales[:, 0], units) - expected) / np.outer(units, units)
        errors.append(np.linalg.norm(error, 2))
    assert 1e-4 < max(errors) < 0.2


def test_the_predictive_misfit_is_that_under_the_predictive_covariance():
    rng = np.random.default_rng(0)
    hessian, jacobian = laplacian((4, 5)), rng.standard_normal((8, 20))
    residual, gradient = rng.standard_normal(8), rng.standard_normal(20)
    covariance = np.linalg.inv(hessian.toarray())
    unexplained = residual + jacobian @ covariance @ gradient
    expected = unexplained @ np.linalg.solve(
        np.eye(8) + jacobian @ covariance @ jacobian.T, unexplained
    )
    errors, scales = rng.uniform(1, 2, 8), rng.uniform(1, 2, 20)
    signal = SignalCovariance(errors[:, None] * jacobian / scales, hessian / 3, (4, 5), scales)
    dense = DataSpaceEquations(signal, 3.0, gradient, errors * residual, 1 / errors)
    plain = NormalEquations(
        residual @ residual,
        -residual @ jacobian,
        lambda v: jacobian @ v @ jacobian,
        gradient,
        hessian,
    )
    assert [dense.predictive_misfit(), plain.predictive_misfit()] == pytest.approx(
        [expected] * 2, rel=1e-5
    )
    assert dense.step == pytest.approx(plain.step, abs=1e-5)
    assert dense.remainder / errors == pytest.approx(residual - jacobian @ plain.step, abs=1e-5)


def test_the_parts_of_a_precision_are_those_of_the_inverse():
    matrix, v = laplacian((3, 4)).toarray(), np.arange(12.0)
    found, expected = Precision(cholesky(matrix.copy())), np.linalg.inv(matrix + np.eye(12))
    assert found.diagonal() == pytest.approx(expected.diagonal())
    assert found.columns(np.array([7, 2])) == pytest.approx(expected[:, [7, 2]])
    assert found @ v == pytest.approx(expected @ v)


def test_conjugate_gradients_that_fail_say_so():
    scales, ones = np.geomspace(1e-14, 1, 3000), np.ones(3000)
    hessian = aslinearoperator(sparse.diags_array(scales))
    with pytest.warns(UserWarning, match="conjugate gradients left a residual"):
        NormalEquations(0.0, ones, lambda v: 0 * v, ones, hessian).solve(ones)
