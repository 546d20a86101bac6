"""What an inversion of resistivity data finds."""

from dataclasses import dataclass, field, fields

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from .. import _checks
from .._checks import BoolArray, FloatArray, IntArray
from .._errors import InputError, keyword, warn
from ..ert import Data, Scheme
from ..meshes import Grid, Mesh
from ..priors import Prior, Reference
from ._image import Image
from ._windows import readings_of


@dataclass(frozen=True, eq=False)
class Anomaly:
    """Connected cells beyond a threshold, in the coordinates of the result's mesh.

    Attributes
    ----------
    cells : array of int
        Their indices in the result's mesh.
    volume : float
        In m³; on a line, the area of the section in m².
    center : (dim,) array
        The centroid, in m.
    resistivity, prior_share : float
        The geometric mean in ohm m, and the mean of `Result.prior_share`, both by volume.
    bounds : (2, dim) array
        The lowest and the highest corner of the bounding box, in m.
    """

    cells: IntArray
    volume: float
    center: FloatArray
    bounds: FloatArray
    resistivity: float
    prior_share: float

    @property
    def extent(self) -> FloatArray:
        """The size of the bounding box along each axis, in m."""
        return self.bounds[1] - self.bounds[0]

    def __repr__(self) -> str:
        return (
            f"Anomaly({self.resistivity:.3g} ohm m, volume={self.volume:.3g}, "
            f"center={self.center.round(1).tolist()}, prior_share={self.prior_share:.2f})"
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A model of the ground, its fit to the data, and its appraisal. `invert` makes it.

    Attributes
    ----------
    resistivity : (n_cells,) array
        In ohm m, on `mesh`.
    prior_share : (n_cells,) array
        From 0 to 1: if the evidence gave values 10% higher, the cell would rise by this share of
        10%. The rest comes from the data, directly or through smoothing.
    coverage : (n_cells,) array
        By how many standard deviations the data would change if the cell's ln resistivity rose
        by 1. The deviations are the errors, or the misfit if that is larger.
    contradicted : tuple of str
        The pieces of evidence that the data contradict, the worst first.
    data : karst_ext.ert.Data
        The readings that were given.
    predicted, relative_error : (n_data,) arrays
        The model's apparent resistivities, and the errors assumed. NaN where data are missing.
    used : (n_data,) array of bool
        False for missing readings, those of the wrong sign, and outliers.
    chi2_history : array
        `chi2` of the start model and after each iteration.
    converged : bool
        Whether the model had settled when the iterations ended. It says nothing of the fit: for
        that, see `chi2`.
    smoothing_weight : float
        The last one used.
    prior : karst_ext.priors.Prior
        The evidence that was given, or a prior without any.
    reference : Reference
        The prior on `mesh`.
    images : dict of str to Image
        Under ``"resistivity"`` much of the above again, and under ``"phase"`` and
        ``"chargeability"`` the same for those, if the data have them.
    """

    resistivity: FloatArray
    prior_share: FloatArray
    coverage: FloatArray
    contradicted: tuple[str, ...]
    data: Data
    predicted: FloatArray
    relative_error: FloatArray
    used: BoolArray
    chi2_history: FloatArray
    smoothing_weight: float
    prior: Prior
    reference: Reference
    _grid: Grid
    converged: bool = True
    images: dict[str, Image] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"Result({self.mesh!r}, chi2={self.chi2:.3g})"

    @property
    def mesh(self) -> Mesh:
        """The model's cells: for a line in distance along it and z, and otherwise in x, y and z."""
        return self._grid.mesh

    @property
    def chi2(self) -> float:
        """The mean of ``(ln(observed / predicted) / relative_error)**2`` over the used readings.

        With a robust misfit it is that of their normal bulk.
        """
        return float(self.chi2_history[-1])

    @property
    def misfit(self) -> float:
        """The RMS of ``ln(observed / predicted)`` over the used readings: 0.03 is 3%."""
        return self.images["resistivity"].misfit

    @property
    def resolution(self) -> FloatArray:
        """From 0 to 1: the share that the data remove of the variance of a block at each cell.

        Blocks are two electrode spacings apart, or more at depth, and are taken to vary by 13%.
        It allows for the misfit, and depends on neither the cells nor the smoothing.
        """
        return self.images["resistivity"].resolution

    @property
    def poorly_covered(self) -> BoolArray:
        """The cells whose values are mere smoothing: of low `resolution`, and without evidence."""
        return self.images["resistivity"].poorly_covered

    @property
    def phase(self) -> Image | None:
        """The image of phase, in rad, or None if the data have none."""
        return self.images.get("phase")

    @property
    def chargeability(self) -> Image | None:
        """The image of chargeability, in V/V, or None if the data have none."""
        return self.images.get("chargeability")

    @property
    def cell_data(self) -> dict[str, FloatArray]:
        """The values for each cell by name, in SI units, as `karst_ext.io.write_vtk` takes them."""
        values = {}
        for quantity, image in self.images.items():
            start = "" if quantity == "resistivity" else f"{quantity}_"
            values[quantity] = image.values
            values[f"{start}coverage"] = image.coverage
            values[f"{start}resolution"] = image.resolution
            if image.reference.weights.any():
                values[f"{start}prior_share"] = image.prior_share
        if self.reference.weights.any():
            values["reference"] = self.reference.resistivity
            values["confidence"] = self.reference.confidence
        return values

    def resistivity_at(self, points: ArrayLike) -> FloatArray:
        """Read the model at any points.

        Parameters
        ----------
        points : (..., 3) or (..., 2) array
            x, y, z in m, or for a line also distance and z.

        Returns
        -------
        array
            The resistivity of each point's cell, in ohm m. With a warning, points in the air give
            NaN, and those beyond the mesh the nearest cell's value.
        """
        return values_at(self._grid, self.resistivity, points)

    def phase_at(self, points: ArrayLike) -> FloatArray:
        """Read the image of phase at any points.

        Parameters
        ----------
        points : (..., 3) or (..., 2) array
            Positions in m: x, y, z, or for a line also distance and z.

        Returns
        -------
        (...) array
            In rad, and negative in polarisable ground. Points off the mesh are treated as by
            `resistivity_at`.

        Raises
        ------
        ValueError
            If the result has no image of phase.
        """
        return values_at(self._grid, image_of(self, "phase").values, points)

    def chargeability_at(self, points: ArrayLike) -> FloatArray:
        """Read the image of chargeability at any points.

        Parameters
        ----------
        points : (..., 3) or (..., 2) array
            Positions in m: x, y, z, or for a line also distance and z.

        Returns
        -------
        (...) array
            In V/V. Points off the mesh are treated as by `resistivity_at`.

        Raises
        ------
        ValueError
            If the result has no image of chargeability.
        """
        return values_at(self._grid, image_of(self, "chargeability").values, points)

    def predict(self, scheme: Scheme) -> Data:
        """Simulate the data that the model gives for any readings on its ground.

        Parameters
        ----------
        scheme : karst_ext.ert.Scheme
            In the coordinates of the inverted data, and for a section on its line.

        Returns
        -------
        karst_ext.ert.Data
            Without noise, and with phases or chargeabilities if the model has them.
        """
        _checks.instance("scheme", scheme, Scheme)
        models = {quantity: np.nan_to_num(image.values) for quantity, image in self.images.items()}
        found = readings_of(_placed(scheme, self._grid), self._grid, models)
        values = found["resistivity"] * (np.exp(1j * found["phase"]) if self.phase else 1.0)
        chargeability = found.get("chargeability")
        return Data(scheme, values, chargeability=chargeability, frequency=self.data.frequency)

    def bodies(self, *, below: float | None = None, above: float | None = None) -> list[Anomaly]:
        """Find bodies of connected cells whose resistivity passes a threshold.

        Parameters
        ----------
        below, above : float, optional
            In ohm m. With both, the cells between the two.

        Returns
        -------
        list of Anomaly
            The largest first. Cells are connected if they share a face.
        """
        if below is None and above is None:
            raise InputError(f"give a threshold in ohm m, {keyword('below')} or {keyword('above')}")
        low = _checks.optional_positive("above", above) or 0.0
        high = _checks.optional_positive("below", below) or np.inf
        if low >= high:
            raise InputError(f"no value is above {low:g} and below {high:g}: ask for one at a time")
        chosen = (self.resistivity > low) & (self.resistivity < high)
        labels, count = ndimage.label(chosen.reshape(self._grid.shape, order="F"))
        labels = labels.ravel(order="F")
        found = [self._anomaly(np.flatnonzero(labels == label + 1)) for label in range(count)]
        return sorted(found, key=lambda body: -body.volume)

    def _anomaly(self, cells: IntArray) -> Anomaly:
        volumes, (low, high) = self.mesh.volumes[cells], self.mesh.bounds[:, cells]
        shares = volumes / volumes.sum()
        return Anomaly(
            cells=cells,
            volume=float(volumes.sum()),
            center=shares @ self.mesh.centers[cells],
            bounds=np.array([low.min(axis=0), high.max(axis=0)]),
            resistivity=float(np.exp(shares @ np.log(self.resistivity[cells]))),
            prior_share=float(shares @ self.prior_share[cells]),
        )


def grid_of(result: Result) -> Grid:
    """The structured form of ``result.mesh``."""
    return result._grid


def result_of(data: Data, prior: Prior, images: dict[str, Image]) -> Result:
    """The result whose own fields are those of the image of resistivity."""
    image = images["resistivity"]
    shared = vars(image).keys() & {one.name for one in fields(Result)}
    return Result(
        resistivity=image.values,
        relative_error=image.errors,
        data=data,
        prior=prior,
        images=images,
        **{name: getattr(image, name) for name in shared},
    )


def image_of(result: Result, quantity: str) -> Image:
    """One of a result's images, or an error that says why it has none."""
    if quantity not in result.images:
        raise InputError(
            f"the result has no {quantity}, only {' and '.join(result.images)}: its data had none, "
            f"or it was inverted with {keyword('polarisation', False)}"
        )
    return result.images[quantity]


def values_at(grid: Grid, cell_values: FloatArray, points: ArrayLike) -> FloatArray:
    """The value of each point's cell, with warnings of points that are off the grid."""
    given = _checks.finite("points", points)
    if given.ndim == 0 or given.shape[-1] not in (grid.dim, 3):
        wanted = "(n, 2) x, z or (n, 3) x, y, z" if grid.dim == 2 else "(n, 3) x, y, z"
        raise InputError(f"points must be {wanted}, not shape {given.shape}")
    flat = grid.flatten(given.reshape(-1, given.shape[-1]))
    in_air = flat[:, -1] > -grid.edges[-1][-2]
    flat[:, -1] = np.minimum(flat[:, -1], 0.0)
    faults = {
        "in the air, and give NaN (z points up, so a depth is not a z)": in_air,
        "beyond the imaged ground, and take the nearest cell's value": ~grid.holds(flat) & ~in_air,
    }
    for fault, where in faults.items():
        if where.any():
            warn(f"{where.sum()} of {len(flat)} points lie {fault}", stacklevel=3)
    values = np.where(in_air, np.nan, cell_values[grid.nearest(flat)])
    return values.reshape(given.shape[:-1])


def _placed(scheme: Scheme, grid: Grid) -> Scheme:
    """The scheme in the model's coordinates, since a line's distances count from its own end."""
    dim = scheme.electrodes.shape[1]
    if grid.dim == 3 and dim == 2:
        raise InputError("the model is 3D: give the scheme's electrodes x, y and z")
    flat = grid.flatten(scheme.electrodes)
    if beyond := np.sum(~grid.holds(flat * np.r_[np.ones(grid.dim - 1), 0.0])[scheme.in_spread]):
        warn(
            f"{beyond} electrodes stand beyond the imaged ground, which is continued", stacklevel=3
        )
    if grid.dim == 3 or dim == 2:
        return scheme
    along, across = grid.line.coordinates(scheme.electrodes[:, :2]).T
    if np.abs(across[scheme.in_spread]).max() > 0.1 * np.ptp(grid.edges[0]):
        raise InputError("the scheme's electrodes are not on the line of this section")
    return Scheme(
        np.column_stack([along, across, scheme.electrodes[:, 2]]), scheme.abmn, scheme.surface
    )
