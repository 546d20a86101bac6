"""The multifrontal solver against SuperLU."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import splu

from karst_ext._numerics import frontal
from karst_ext._numerics.frontal import ElementMatrices, Elimination, FrontalSystem
from karst_ext.meshes import Grid


@pytest.mark.parametrize(("phase", "n_threads"), [(0.0, 1), (0.0, 3), (0.3j, 1)])
def test_potentials_and_fields_equal_superlus(phase, n_threads, monkeypatch):
    monkeypatch.setattr(frontal, "n_threads", lambda: n_threads)
    rng, grid = np.random.default_rng(0), Grid(tuple(np.arange(n * 1.0) for n in (12, 11, 9)))
    nodes, n = grid.cells, len(grid.nodes)
    # Every seventh node hangs from its two neighbours.
    hanging = np.arange(1, n - 1, 7)
    ties = sparse.eye_array(n, format="lil")
    ties[hanging, hanging - 1] = ties[hanging, hanging + 1] = 0.5
    ties = sparse.csr_array(ties)[:, np.setdiff1d(np.arange(n), hanging)]
    roots = rng.standard_normal((2, 8, 8))
    matrices = ElementMatrices(
        rng.random((len(nodes), 2)), roots @ roots.mT, rng.random(nodes.shape)
    )
    scales = np.exp((3 + phase) * rng.standard_normal(len(nodes)))
    holders, loads = np.array([0, 5, 5, 400, 879]), rng.random((5, 8))

    blocks = scales[:, None, None] * matrices.of(np.arange(len(nodes)))
    places = nodes.repeat(8, axis=1).ravel(), np.tile(nodes, 8).ravel()
    matrix = ties.T @ sparse.csr_array((blocks.ravel(), places)) @ ties
    sources = np.zeros((n, 5))
    sources[nodes[holders].T, range(5)] = loads.T
    expected = splu(sparse.csc_matrix(matrix)).solve(ties.T @ sources)

    system = FrontalSystem(nodes, ties, grid.mesh.centers, holders, loads)
    found = Elimination(system, [(matrices, scales)], keep=True)
    assert len(system.dissection.root.walk()) > 7
    assert np.triu(found.potentials) == pytest.approx(np.triu(sources.T @ ties @ expected))
    numbers = system.dissection.numbers[: system.n_unknowns]
    assert found.fields(scales.dtype)[numbers] == pytest.approx(expected)
