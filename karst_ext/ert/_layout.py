"""A scheme as the 2.5D solver sees it: electrodes in a section, and the pairs that are read."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from .._checks import BoolArray, FloatArray, IntArray
from .._errors import InputError, keyword, warn
from ..meshes import Mesh
from ._elements import outer_boundary
from ._pairs import pairs_of
from ._scheme import Scheme
from ._triangles import Triangles


@dataclass(frozen=True, eq=False)
class Layout:
    """The electrodes that a scheme uses, and its readings as sums over pairs of them."""

    #: Each electrode's row in the scheme.
    numbers: IntArray
    #: (n, 2) distance along the line, and z.
    points: FloatArray
    in_spread: BoolArray
    #: Distance from each electrode to the nearest other.
    spacings: FloatArray
    #: (n_pairs, 2) source and probe.
    pairs: IntArray
    #: Distance across the section within each pair: zero but for a remote electrode off the line.
    offsets: FloatArray
    #: Each pair's distance as modelled over its true one: below 1 where the line is crooked.
    straightness: FloatArray
    #: (n_data, n_pairs) signs.
    readings: sparse.csr_array

    @classmethod
    def of(cls, scheme: Scheme, reciprocal: bool) -> "Layout":
        """``reciprocal`` makes one pair of a source and probe and their exchange."""
        if not scheme.is_line:
            raise InputError(
                "the 2.5D solver needs electrodes along one line, but these spread over an area: "
                f"take one line at a time, with subset(rows, {keyword('drop_unused', True)}), "
                "or give the mesh and the ground's shapes in 3D"
            )
        numbers, pairs, readings = pairs_of(scheme, reciprocal)
        true, in_spread = scheme.line_coordinates[numbers], scheme.in_spread[numbers]
        modelled = true.copy()
        modelled[in_spread | (np.abs(true[:, 1]) < scheme.spacing), 1] = 0.0
        # A remote electrode abreast of another would coincide with it in the section.
        along = true[in_spread, 0]
        for remote in np.flatnonzero(modelled[:, 1]):
            abreast = along[np.abs(along - true[remote, 0]).argmin()]
            if abs(true[remote, 0] - abreast) < scheme.spacing / 2:
                modelled[remote, 0] = abreast + scheme.spacing / 2
        steps, true_steps = (np.diff(p[pairs], axis=1)[:, 0] for p in (modelled, true))
        points = modelled[:, ::2]
        return cls(
            numbers,
            points,
            in_spread,
            np.maximum(KDTree(points).query(points, k=2)[0][:, 1], 1e-3 * scheme.spacing),
            pairs,
            np.abs(steps[:, 1]),
            np.linalg.norm(steps, axis=1) / np.linalg.norm(true_steps, axis=1),
            readings,
        )

    @property
    def length(self) -> float:
        """The extent of the spread."""
        extent = np.hypot(*np.ptp(self.points[self.in_spread], axis=0))
        return float(max(extent, self.spacings.min()))

    @property
    def center(self) -> FloatArray:
        """Where, seen from far away, the current comes from."""
        x, z = self.points[self.in_spread].T
        return np.array([(x.min() + x.max()) / 2, z.max()])

    @property
    def in_section(self) -> FloatArray:
        """Each pair's distance in the plane of the section."""
        return np.hypot(*np.diff(self.points[self.pairs], axis=1)[:, 0].T)

    @property
    def distance_range(self) -> tuple[float, float]:
        """The shortest and longest distances at which potentials must be accurate."""
        longest = max(self.in_section.max(), self.offsets.max())
        # A pole-pole reading is not a difference, so it feels ground far beyond the electrodes.
        return self.in_section.min(), longest * (8 if self.readings.sum(axis=1).any() else 1)

    def edge_lengths(self, points: FloatArray, refinement: float) -> FloatArray:
        """How long an element may be at each point, to resolve the electrodes' singular fields."""
        distance, electrode = KDTree(self.points).query(points)
        # However coarse the rest, a source within two elements of a probe errs by percents.
        near, growth = 0.08 / max(refinement, 1.0), min(0.9 / refinement, 1.3)
        return near * self.spacings[electrode] + growth * distance

    def placed_on(self, mesh: Mesh, triangles: Triangles, is_level: bool) -> "Layout":
        """The layout with electrodes just above the mesh lowered onto it.

        A mesh that follows topography in steps can miss an electrode by the height of a cell.
        """
        edges, _, far = outer_boundary(triangles)
        start, stop = triangles.points[triangles.edges[edges[~far]].T]
        sloping = start[:, 0] != stop[:, 0]
        start, stop = start[sloping], stop[sloping]
        (left, bottom), right = triangles.points.min(axis=0), triangles.points[:, 0].max()

        points = self.points.copy()
        for electrode in np.flatnonzero((mesh.locate(points) < 0) | ~self.in_spread):
            x, z = points[electrode]
            name = f"electrode {self.numbers[electrode]} at x = {x:g} m, z = {z:g} m"
            share = (x - start[:, 0]) / (stop - start)[:, 0]
            below = (start[:, 1] + share * (stop - start)[:, 1])[(share >= 0) & (share <= 1)]
            if not below.size or (z < below.max() and self.in_spread[electrode]):
                raise InputError(
                    f"{name} is off the mesh, which spans x from {left:g} to {right:g} m and "
                    f"reaches down to z = {bottom:g} m: extend the mesh"
                )
            points[electrode, 1] = below.max()
            step = 0.0 if is_level else mesh.sizes[mesh.locate(points[electrode]), 1]
            allowed = max(step, 0.01 * self.spacings[electrode])
            if self.in_spread[electrode] and z - below.max() > allowed:
                raise InputError(
                    f"{name} is in the air, {z - below.max():g} m above the ground surface: "
                    "correct its z, or give the ground or mesh the topography"
                )

        spread = points[self.in_spread]
        margin = min(
            spread[:, 0].min() - left, right - spread[:, 0].max(), spread[:, 1].min() - bottom
        )
        warn_of_margin(margin, self.length)
        return replace(self, points=points)


def warn_of_margin(margin: float, length: float) -> None:
    """Warn of a mesh that ends this far from a spread of this length, if that is too near."""
    if margin < 0.2 * length:
        warn(
            f"the mesh ends {margin:g} m from the electrodes, which makes long spacings "
            f"inaccurate: pad it by {2 * length:.3g} m or more",
            stacklevel=5,
        )


def level_top(triangles: Triangles) -> float | None:
    """The elevation of the mesh's surface if the mesh is a half-space, and otherwise None."""
    edges, _, far = outer_boundary(triangles)
    z = triangles.points[triangles.edges[edges[~far]], 1]
    has_holes = len(edges) < triangles.on_boundary.sum()
    return None if has_holes or np.ptp(z) > 1e-6 * triangles.lengths.min() else float(z.max())
