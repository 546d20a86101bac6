"""Elements within the cells of a mesh that the user gives."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..._checks import FloatArray, IntArray
from ..._errors import InputError
from ...meshes import Mesh
from .._layout import warn_of_margin
from .boxes import Bricks, box_elements
from .elements import Domain
from .grading import Grading
from .tetrahedra import Tetrahedra


def subdivided(mesh: Mesh, grading: Grading) -> Domain:
    """Boxes in a tensor or tree mesh and tetrahedra in any other, small near the electrodes."""
    grading = _placed(grading, mesh)
    # Map coordinates would cost digits.
    origin = np.append(grading.center[:2], mesh.bounds[1, :, 2].max())
    holders = mesh.locate(grading.points)
    grading = replace(grading, points=grading.points - origin)
    if is_boxes(mesh):
        lower, upper = mesh.bounds - origin
        grading = replace(grading, points=grading.points.clip(lower[holders], upper[holders]))
        grading = grading.between_nodes(lower[holders], upper[holders])
        boxes = Bricks(lower, upper, _levels(lower, upper), np.arange(mesh.n_cells))
        boxes = boxes.halved(grading.too_large, grading.order)
        whole = (upper.max(axis=0) - lower.min(axis=0)).prod()
        is_level = _fills(lower, upper, whole)
        elements, cells = box_elements(boxes, grading), boxes.parents
    else:
        tetrahedra = Tetrahedra.within(Mesh(mesh.nodes - origin, mesh.cells)).bisected(grading)
        (elements, is_level), cells = tetrahedra.elements(grading), tetrahedra.cells
    shares = sparse.csr_array(
        (np.ones(len(cells)), cells, np.arange(len(cells) + 1)), (len(cells), mesh.n_cells)
    )
    return Domain(mesh, elements, shares, grading.points if is_level else None)


def is_boxes(mesh: Mesh) -> bool:
    """Whether all cells are boxes along the axes."""
    if mesh.cells.shape[1] != 8 or mesh.cells.min() < 0:
        return False
    gaps = np.abs(mesh.nodes[mesh.cells] - mesh.bounds[:, :, None]).min(axis=0)
    return bool((gaps <= 1e-7 * mesh.sizes[:, None]).all())


def _fills(lower: FloatArray, upper: FloatArray, whole: float) -> bool:
    """Whether boxes fill their bounds: padding would drown a missing cell in a plain tolerance."""
    volumes = (upper - lower).prod(axis=1)
    return bool(whole - volumes.sum() < max(volumes.min() / 2, 1e-13 * whole))


def _levels(lower: FloatArray, upper: FloatArray) -> IntArray:
    """0 for all cells of a tensor mesh. In a tree, 1 for the largest and 1 more at each halving."""
    sizes = upper - lower
    ends = zip(lower.T, (upper - 1e-6 * sizes).T, (lower + 1e-6 * sizes).T, strict=True)
    if all(np.array_equal(*np.searchsorted(np.unique(low), inner)) for low, *inner in ends):
        return np.zeros(len(sizes), int)
    halvings = np.log2(sizes.max(axis=0) / sizes)
    levels = halvings[:, 0].round().astype(int)
    if np.abs(halvings - levels[:, None]).max() > 1e-4:
        raise InputError(
            "the cells of a 3D tree mesh must all have one shape: give it even widths along each "
            "axis, and pad it with its large cells"
        )
    return levels + 1


def _placed(grading: Grading, mesh: Mesh) -> Grading:
    """With electrodes just above the mesh lowered onto it, and remote ones put on its surface.

    A mesh that follows topography in steps can miss an electrode by the height of a cell.
    """
    points, (lower, upper) = grading.points.copy(), mesh.bounds
    low, high = lower.min(axis=0), upper.max(axis=0)
    for electrode in np.flatnonzero((mesh.locate(points) < 0) | ~grading.in_spread):
        x, y, z = points[electrode]
        name = f"electrode {grading.numbers[electrode]} at x = {x:g} m, y = {y:g} m, z = {z:g} m"
        top, cell = _top(mesh, points[electrode])
        if top == -np.inf or (z < top and grading.in_spread[electrode]):
            raise InputError(
                f"{name} is off the mesh, which spans x from {low[0]:g} to {high[0]:g} m and y "
                f"from {low[1]:g} to {high[1]:g} m, and reaches down to z = {low[2]:g} m: "
                "extend the mesh"
            )
        if grading.in_spread[electrode] and z - top > mesh.sizes[cell, 2]:
            raise InputError(
                f"{name} is in the air, {z - top:g} m above the ground surface: correct its z, or "
                "give the ground or mesh the topography"
            )
        points[electrode, 2] = top
    spread = points[grading.in_spread]
    warn_of_margin(min((spread - low).min(), (high - spread)[:, :2].min()), grading.length)
    return replace(grading, points=points)


def _top(mesh: Mesh, point: FloatArray) -> tuple[float, int]:
    """The mesh's highest elevation over or under a point, or minus infinity, and the cell there."""
    lower, upper = mesh.bounds[:, :, :2]
    cells = np.flatnonzero(((lower <= point[:2]) & (point[:2] <= upper)).all(axis=1))
    top, highest = -np.inf, -1
    for batch, corners in mesh.simplices(cells):
        # Each face's corners, seen from above and from the point.
        faces = (corners - point)[:, :, [[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]]]
        weights = np.cross(faces[..., 0], faces[..., 1])
        areas = weights.sum(axis=-1, keepdims=True)
        is_upright = np.abs(areas) <= 1e-9 * np.abs(weights).sum(axis=-1, keepdims=True)
        weights = np.where(is_upright, -1.0, weights / np.where(is_upright, 1.0, areas))
        heights = np.where(weights.min(axis=-1) > -1e-9, np.vecdot(weights, faces[..., 2]), -np.inf)
        heights = point[2] + heights.max(axis=(1, 2))
        if heights.max() > top:
            top, highest = heights.max(), cells[batch[heights.argmax()]]
    return top, highest
