"""Read either framework's mesh by its attributes, without importing the framework."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import FloatArray, IntArray
from .._errors import InputError
from ._grid import ROUND_THE_CELL, structured_cells
from ._mesh import Mesh


def as_mesh(mesh: Any, active_cells: ArrayLike | None = None) -> Mesh:
    """View a mesh of either framework as a `Mesh`, in the framework's own cell order.

    Parameters
    ----------
    mesh : Mesh, discretize mesh or pygimli.Mesh
        From discretize, a tensor, tree, simplex or curvilinear mesh. A 2D pyGIMLi mesh holds the
        elevation in y; of its quadratic cells only the corners are kept.
    active_cells : array of bool or int, optional
        The cells to keep, as a mask or as indices. As in SimPEG, they stay in the mesh's order.

    Returns
    -------
    Mesh
        The nodes and the (active) cells.

    Raises
    ------
    ValueError
        If the mesh is of another kind, is not Cartesian, or has no cells.
    """
    if isinstance(mesh, Mesh):
        view = mesh
    elif hasattr(mesh, "cellCount"):
        view = Mesh(*_from_pygimli(mesh))
    elif hasattr(mesh, "cell_centers"):
        view = Mesh(*_from_discretize(mesh))
    else:
        raise InputError(
            "mesh must be a discretize mesh, a pyGIMLi mesh or a karst_ext.meshes.Mesh, "
            f"not {type(mesh).__name__}"
        )
    if active_cells is None:
        return view
    return Mesh(view.nodes, view.cells[active_indices(active_cells, view.n_cells)])


def active_indices(active_cells: ArrayLike, n_cells: int) -> IntArray:
    """Turn a selection of active cells into their indices.

    Parameters
    ----------
    active_cells : array of bool or int
        A mask with one entry for each cell, or distinct indices in any order.
    n_cells : int
        The number of cells in the whole mesh.

    Returns
    -------
    (n_active,) array of int
        The indices, rising.

    Raises
    ------
    ValueError
        If the selection is empty or does not fit the mesh.
    """
    active = np.asarray(active_cells)
    if active.dtype == bool and active.shape == (n_cells,):
        indices = np.flatnonzero(active)
    elif active.dtype.kind in "iu" and active.ndim == 1:
        indices = np.unique(active)
        if len(indices) < len(active) or np.any((indices < 0) | (indices >= n_cells)):
            raise InputError(
                f"active_cells must be distinct indices from 0 to {n_cells - 1}; "
                "give a mask of zeros and ones the type bool"
            )
    else:
        raise InputError(
            f"active_cells must be {n_cells} booleans, one for each cell, or cell indices, "
            f"not {active.dtype} of shape {active.shape}"
        )
    if len(indices) == 0:
        raise InputError("active_cells selects no cell")
    return indices


def _from_discretize(mesh: Any) -> tuple[FloatArray, IntArray]:
    if getattr(mesh, "reference_system", "cartesian") != "cartesian":
        raise InputError("mesh must be Cartesian: use a tensor, tree, simplex or curvilinear mesh")
    if hasattr(mesh, "simplices"):
        return mesh.nodes, mesh.simplices
    if hasattr(mesh, "total_nodes"):
        return mesh.total_nodes, mesh.cell_nodes[:, ROUND_THE_CELL[: 2**mesh.dim]]
    return mesh.nodes.reshape(-1, mesh.dim), structured_cells(mesh.shape_nodes)


def _from_pygimli(mesh: Any) -> tuple[FloatArray, IntArray]:
    if mesh.cellCount() == 0:
        raise InputError("mesh has no cells: mesh a geometry first, with meshtools.createMesh")
    positions = np.array(mesh.positions())
    upright = mesh.dim() == 2 and np.ptp(positions[:, 1]) == 0
    nodes = positions[:, [0, 2]] if upright else positions[:, : mesh.dim()]
    cells = np.full((mesh.cellCount(), 2 ** mesh.dim()), -1)
    for row, cell in zip(cells, mesh.cells(), strict=True):
        n_corners = cell.shape().nodeCount()
        row[:n_corners] = np.array(cell.ids())[:n_corners]
    return nodes, cells[:, (cells >= 0).any(axis=0)]
