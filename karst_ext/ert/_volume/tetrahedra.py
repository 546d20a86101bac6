"""Linear and quadratic tetrahedra, bisected towards the electrodes."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.spatial import ConvexHull

from ..._checks import BoolArray, FloatArray, IntArray
from ...meshes import Mesh
from .elements import VolumeElements, check_count, element_matrices, leaks
from .grading import Grading

#: The two corners of each of a tetrahedron's six edges.
_EDGES = np.array(list(combinations(range(4), 2)))
#: The face opposite each corner.
_FACES = np.array(list(combinations(range(4), 3)))[::-1]
#: By the number of corners: the faces of pyramids, prisms and hexahedra in VTK's order, listed
#: round each. A triangle repeats its last corner.
_CELL_FACES = {
    5: [(0, 1, 2, 3), (0, 1, 4, 4), (1, 2, 4, 4), (2, 3, 4, 4), (3, 0, 4, 4)],
    6: [(0, 1, 2, 2), (3, 4, 5, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)],
    8: [(0, 1, 2, 3), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)],
}
#: A tetrahedron's longest edge may be this many times the side of a box: the diagonal of a cube,
#: which holds six of them.
_DIAGONAL = 3**0.5
#: More than the points of any mesh, so that two of their numbers make one for an edge.
_KEY = 2**31


@dataclass(frozen=True, eq=False)
class Tetrahedra:
    """Tetrahedra that meet face to face, and the cell of the first mesh that holds each."""

    points: FloatArray
    corners: IntArray
    cells: IntArray

    @classmethod
    def within(cls, mesh: Mesh) -> "Tetrahedra":
        """Cut each cell from its lowest-numbered corner, and faces alike, so that they match."""
        counts = (mesh.cells >= 0).sum(axis=1)
        owners = [np.flatnonzero(counts == 4)]
        found = [mesh.cells[owners[0], :4]]
        for count in set(np.unique(counts).tolist()) - {4}:
            cells = np.flatnonzero(counts == count)
            faces = mesh.cells[cells][:, _CELL_FACES[count]]
            turned = (faces.argmin(axis=2)[..., None] + np.arange(4)) % 4
            faces = np.take_along_axis(faces, turned, axis=2)
            apexes = np.broadcast_to(faces.min(axis=(1, 2))[:, None, None], (*faces.shape[:2], 1))
            for half in [0, 1, 2], [0, 2, 3]:
                cones = np.concatenate([apexes, faces[..., half]], axis=2)
                is_solid = (np.diff(np.sort(cones), axis=2) > 0).all(axis=2)
                found.append(cones[is_solid])
                owners.append(cells[np.nonzero(is_solid)[0]])
        return cls(mesh.nodes, np.concatenate(found), np.concatenate(owners))

    def bisected(self, grading: Grading) -> "Tetrahedra":
        """With edges halved, in all the tetrahedra round them, until none is too long.

        An edge is halved only when it is the longest in each of those, which keeps their shapes
        from decaying (Rivara 1984, doi:10.1002/nme.1620200412).
        """
        points, corners, cells = self.points, self.corners.copy(), self.cells
        longest, is_large = _longest(points, corners, grading)
        wanted = np.unique(longest[is_large])
        while len(wanted):
            check_count(len(corners), grading.order)
            is_end = np.zeros(len(points), np.uint8)
            is_end[np.concatenate(np.divmod(wanted, _KEY))] = 1
            near = np.flatnonzero(sum(is_end[column] for column in corners.T) > 1)
            keys = _keys(corners[near])
            rows, local = np.nonzero(wanted[np.searchsorted(wanted[:-1], keys)] == keys)
            around, keys = near[rows], keys[rows, local]
            ready = np.setdiff1d(wanted, keys[keys != longest[around]])
            waiting = np.setdiff1d(np.append(wanted, longest[around]), ready)

            is_split = np.isin(keys, ready)
            split, (first, second) = around[is_split], _EDGES[local[is_split]].T
            middles = len(points) + np.searchsorted(ready, keys[is_split])
            points = np.vstack([points, points[np.array(np.divmod(ready, _KEY))].mean(axis=0)])
            added = corners[split]
            corners[split, first] = added[np.arange(len(split)), second] = middles
            changed, is_large = _longest(points, np.vstack([corners[split], added]), grading)
            longest[split] = changed[: len(split)]
            longest = np.append(longest, changed[len(split) :])
            corners, cells = np.vstack([corners, added]), np.append(cells, cells[split])
            wanted = np.union1d(waiting, changed[is_large])
        return Tetrahedra(points, corners, cells)

    def elements(self, grading: Grading) -> tuple[VolumeElements, bool]:
        """The elements, and whether they fill a half-space below z = 0."""
        order, places = grading.order, self.points[self.corners]
        nodes = self.corners
        if order == 2:
            nodes = np.hstack([nodes, _KEY + _keys(nodes)])
        used, numbers = np.unique(nodes, return_inverse=True)

        # Four points integrate quadratics exactly, and central differences are exact for them.
        points = (5 - 5**0.5) / 20 + np.eye(4) / 5**0.5
        steps = np.eye(4)[1:] - np.eye(4)[0]
        slopes = [(_shapes(points + e, order) - _shapes(points - e, order)) / 2 for e in steps]
        axes = places[:, 1:] - places[:, :1]
        far, is_level = self._far(grading)
        matrices = element_matrices(
            axes[:, None], np.stack(slopes, axis=1), np.full(4, 1 / 24), far
        )

        holders = Mesh(self.points, self.corners).locate(grading.points)
        offsets = (grading.points - places[holders, 0])[..., None]
        shares = np.linalg.solve(axes[holders].transpose(0, 2, 1), offsets)[..., 0]
        loads = _shapes(np.column_stack([1 - shares.sum(axis=1), shares]), order)
        ties = sparse.eye_array(len(used), format="csr")
        parts = numbers.reshape(nodes.shape), ties, places.mean(axis=1), holders, loads, matrices
        return VolumeElements(*parts), is_level

    def _far(self, grading: Grading) -> tuple[FloatArray, bool]:
        """The mixed condition at each node, and whether the rest of the boundary is at z = 0.

        The sides and the bottom are the faces on the convex hull that do not look up. The others
        are the ground surface and the walls of holes, which carry no current.
        """
        faces = np.sort(self.corners[:, _FACES], axis=2).reshape(-1, 3)
        order = np.lexsort(faces.T)
        differs = np.r_[True, np.diff(faces[order], axis=0).any(axis=1), True]
        holders, sides = np.divmod(order[differs[:-1] & differs[1:]], 4)
        places = self.points[self.corners[holders[:, None], _FACES[sides]]]
        areas = np.cross(places[:, 1] - places[:, 0], places[:, 2] - places[:, 0]) / 2
        inward = self.points[self.corners[holders, sides]] - places[:, 0]
        areas *= -np.sign(np.vecdot(areas, inward))[:, None]
        normals = areas / np.linalg.norm(areas, axis=1, keepdims=True)

        rim = places.reshape(-1, 3)
        rim = rim[ConvexHull(rim).vertices]
        is_far = normals[:, 2] < 0.05
        beyond = (normals[is_far] @ rim.T).max(axis=1) - np.vecdot(normals, places[:, 0])[is_far]
        is_far[is_far] = beyond < 1e-3 * np.ptp(rim, axis=0).max()
        is_level = np.abs(places[~is_far, :, 2]).max(initial=0.0) < 1e-6 * grading.finest.min()

        # A face is shared among its corners, or if quadratic among the middles of its sides.
        holders, sides, places = holders[is_far], sides[is_far], places[is_far]
        local = _FACES[sides]
        if grading.order == 2:
            places = (places + places[:, [1, 2, 0]]) / 2
            numbers = np.zeros((4, 4), int)
            numbers[*_EDGES.T] = 4 + np.arange(6)
            local = (numbers + numbers.T)[local, local[:, [1, 2, 0]]]
        far = np.zeros((len(self.corners), 6 * grading.order - 2))
        np.add.at(
            far, (holders[:, None], local), leaks(places - grading.center, areas[is_far, None] / 3)
        )
        return far, bool(is_level)


def _keys(corners: IntArray) -> IntArray:
    """A number for each of the six edges, which is the same in all tetrahedra that share it."""
    first, second = corners[:, _EDGES[:, 0]], corners[:, _EDGES[:, 1]]
    return np.minimum(first, second) * _KEY + np.maximum(first, second)


def _longest(points: FloatArray, corners: IntArray, grading: Grading) -> tuple[IntArray, BoolArray]:
    """The key of each tetrahedron's longest edge, and whether that is too long."""
    places = points[corners.T]
    lengths = np.linalg.norm(places[_EDGES[:, 0]] - places[_EDGES[:, 1]], axis=2)
    keys = np.where(lengths == lengths.max(axis=0), _keys(corners).T, -1).max(axis=0)
    allowed = grading.around(places.min(axis=0), places.max(axis=0))[1]
    return keys, lengths.max(axis=0) > _DIAGONAL * allowed


def _shapes(barycentric: FloatArray, order: int) -> FloatArray:
    """Shape functions of the corners and then, if quadratic, of the edges."""
    if order == 1:
        return barycentric
    return np.hstack([barycentric * (2 * barycentric - 1), 4 * barycentric[:, _EDGES].prod(axis=2)])
