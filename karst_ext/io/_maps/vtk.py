"""Models on meshes out, for ParaView and its kind."""

import re
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import meshio
import numpy as np
from numpy.typing import ArrayLike

from ... import _checks
from ..._atomic import PathLike, replacing
from ..._checks import FloatArray
from ..._errors import InputError
from ...meshes import active_indices, as_mesh

#: By dimension and number of corners: meshio's name of a cell, and its order of VTK's corners.
_CELLS = {
    (1, 2): ("line", range(2)),
    (2, 3): ("triangle", range(3)),
    (2, 4): ("quad", range(4)),
    (3, 4): ("tetra", range(4)),
    (3, 5): ("pyramid", range(5)),
    (3, 6): ("wedge", (0, 2, 1, 3, 5, 4)),
    (3, 8): ("hexahedron", range(8)),
}
_FORMATS = {".vtk": "vtk42", ".vtu": "vtu"}


def write_vtk(
    path: PathLike,
    mesh: Any,
    values: Mapping[str, ArrayLike],
    *,
    active_cells: ArrayLike | None = None,
) -> None:
    """Write values on the cells of a mesh, in its order of cells.

    Parameters
    ----------
    path : str or path
        A name that ends in .vtk or .vtu.
    mesh : Mesh, discretize mesh or pygimli.Mesh
        The cells. A 2D mesh stands in the plane y = 0.
    values : dict of str to (n_cells,) array
        From a name to one value for each cell. A complex array becomes ``name_real`` and
        ``name_imag``. Spaces and quotes in a name become underscores.
    active_cells : array of bool or int, optional
        A mask or indices. Values may then be given for these cells alone; the others get NaN.
    """
    suffix = _checks.choice("the suffix of path", Path(path).suffix.lower(), _FORMATS)
    mesh = as_mesh(mesh)
    every = np.arange(mesh.n_cells)
    active = every if active_cells is None else active_indices(active_cells, mesh.n_cells)
    fields: dict[str, FloatArray] = {}
    for name, column in values.items():
        array = _checks.numbers(f"values[{name!r}]", column, allow_complex=True)
        if array.shape not in ((mesh.n_cells,), active.shape):
            raise InputError(
                f"values[{name!r}] must have one value for each of the {len(active)} cells, not "
                f"shape {array.shape}"
            )
        is_complex = np.iscomplexobj(array)
        parts = {"_real": array.real, "_imag": array.imag} if is_complex else {"": array}
        for ending, part in parts.items():
            label = (re.sub(r"[\s\"'<>&%]", "_", str(name)) or "_") + ending
            if label in fields:
                raise InputError(f"two of the values would be named {label!r}: rename one")
            fields[label] = np.full(mesh.n_cells, np.nan)
            fields[label][active if len(part) < mesh.n_cells else every] = part

    points = np.zeros((len(mesh.nodes), 3))
    points[:, {1: [2], 2: [0, 2], 3: [0, 1, 2]}[mesh.dim]] = mesh.nodes
    n_corners = (mesh.cells >= 0).sum(axis=1)
    runs = list(pairwise([0, *np.flatnonzero(np.diff(n_corners)) + 1, mesh.n_cells]))
    blocks = []
    for start, stop in runs:
        kind, order = _CELLS[mesh.dim, n_corners[start]]
        blocks.append((kind, mesh.cells[start:stop, list(order)]))
    cell_data = {name: [field[a:b] for a, b in runs] for name, field in fields.items()}
    with replacing(path) as scratch:
        meshio.Mesh(points, blocks, cell_data=cell_data).write(scratch, _FORMATS[suffix])
