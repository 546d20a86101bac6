"""A whole FDEM survey as a pyGIMLi operator, and sections on pyGIMLi meshes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.spatial import KDTree

from .. import _checks
from .._checks import FloatArray, IntArray
from .._errors import InputError, warn
from ..fdem import (
    Columns,
    Section,
    Stack,
    Survey,
    drawing_grid,
    layer_depths,
    layered,
    resistivity_in,
    spread,
)
from ..meshes import Mesh, Surface, as_mesh
from ..priors import Prior, Reference, reference_on
from ._core import pg
from ._matrices import as_array, refill
from ._regions import Regions
from ._threads import CountsThreads


class FDEMOperator(CountsThreads, pg.frameworks.MeshModelling):
    """Layered ground under every sounding of a survey, for ``pg.Inversion``.

    The model is the resistivity in ohm m on the operator's own mesh, which has a column for each
    sounding and a cell for each layer, with z = 0 at the ground. pyGIMLi's smoothness then couples
    soundings that are neighbours by position. The mesh is 2D for a line, and 3D for an area.

    ``setMesh`` puts the model on another mesh, such as that of an ERT line for a joint inversion:
    each layer takes the cell that holds its middle. In 2D, x is ``survey.distance``.

    Data are low-induction ECa in S/m, sounding by sounding, with gaps left out.

    Parameters
    ----------
    survey : karst_ext.fdem.Survey
        The readings.
    thicknesses : (n_layers - 1,) array
        Of all layers but the last, in m.
    inphase : bool, default False
        Follow each sounding's ECa by its in-phase readings, scaled to S/m by the same factors.
    **kwargs : dict
        Passed to ``MeshModelling``, such as ``verbose``.
    """

    def __init__(
        self, survey: Survey, thicknesses: ArrayLike, *, inphase: bool = False, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self._stack, self._columns = Stack(survey, inphase), Columns(survey.locations)
        self._depths = layer_depths(thicknesses)
        self._regions: Regions | None = None
        self._matrix = pg.SparseMapMatrix()
        self.setJacobian(self._matrix)
        #: The operator's own mesh, and the cell in it of each sounding's each layer.
        self._own_mesh, self._own_cells = _mesh_under(self._columns, self._depths)
        self.setMesh(self._own_mesh)

    @property
    def observed(self) -> FloatArray:
        """The survey's readings, in the order of `response`."""
        return self._stack.observed.copy()

    def section(self, model: ArrayLike) -> Section:
        """Give the ground that a model stands for.

        Parameters
        ----------
        model : (n_parameters,) array
            The operator's parameters, such as an inversion returns.

        Returns
        -------
        karst_ext.fdem.Section
            To plot or to contour.
        """
        return self._stack.section(*self._ground(model)[0])

    def response(self, model: ArrayLike) -> pg.Vector:
        """Predicted ECa in S/m."""
        with self._threads():
            return pg.Vector(self._stack.predict(*self._ground(model)[0]))

    def createJacobian(self, model: ArrayLike) -> None:
        """Store the sparse derivatives of `response`, for ``jacobian()``."""
        ground, regions = self._ground(model)
        with self._threads():
            slopes = self._stack.slopes(*ground)[:, : ground[0].shape[1]]
        chain = regions.log_derivative(np.array(model))[regions.groups[self._layer_cells]]
        refill(self._matrix, spread(-slopes, self._stack.soundings, ground[0].size) @ chain)

    def createStartModel(self, dataVals: ArrayLike) -> pg.Vector:
        """Uniform ground at the median apparent conductivity."""
        return pg.Vector(self.parameterCount, _uniform_resistivity(dataVals))

    def createConstraints(self) -> Any:
        """The regions' constraints, and over an area also those between the columns."""
        constraints = super().createConstraints()
        if not (self._has_separate_columns and isinstance(constraints, pg.SparseMapMatrix)):
            return constraints
        regions = self.regionManager()
        order = regions.region(regions.regionIdxs()[0]).constraintType()
        if order and self.parameterCount == len(self._own_cells):
            # Links between tracks are longer than those along them, and count for less.
            lengths, n_layers = self._columns.lengths, len(self._depths) - 1
            weights = np.minimum(np.median(lengths) / lengths, 1.0).repeat(n_layers)
            across = sparse.diags_array(weights) @ self._columns.differences(n_layers)
            across = across.T @ across if order == 2 else across
            refill(constraints, sparse.vstack([as_array(constraints), across]))
        return constraints

    def setDataPost(self, data: pg.DataContainer) -> None:
        """Take note of a container, which only ``JointModelling`` gives, to count the data."""
        if self._has_separate_columns:
            warn(
                "JointModelling makes its own constraints, which do not couple soundings over an "
                "area: before setData, give it a 3D mesh with setMesh"
            )

    def setMesh(self, mesh: pg.Mesh, ignoreRegionManager: bool = False) -> None:
        """Put the model on a 2D or 3D mesh that reaches the soundings."""
        cells = as_mesh(mesh)
        is_own = np.array_equal(np.array(mesh.cellCenters()), self._own_mesh.cellCenters())
        self._layer_cells = self._own_cells if is_own else self._located(cells)
        self._cells, self._is_on_own_mesh = cells, is_own
        super().setMesh(mesh, ignoreRegionManager)

    def createRefinedFwdMesh(self, mesh: pg.Mesh) -> pg.Mesh:
        """The mesh as it is."""
        return mesh

    @property
    def _has_separate_columns(self) -> bool:
        return self._is_on_own_mesh and self._columns.order is None

    def _reference(self, prior: Prior) -> Reference | None:
        """A prior on the operator's own mesh, which is level, at the layers' true places."""
        if not self._is_on_own_mesh:
            return None
        cells, line, ground = self._columns.cells(self._depths)
        in_mesh_order = Mesh(cells.nodes, cells.cells[np.argsort(self._own_cells)])
        return reference_on(prior, in_mesh_order, line, ground, has_gaps=True)

    def _located(self, mesh: Mesh) -> IntArray:
        """The cell of each sounding's each layer, by depth below the top of the mesh."""
        survey, middles = self._stack.survey, (self._depths[:-1] + self._depths[1:]) / 2
        if mesh.dim == 1:
            raise InputError("the mesh must be 2D or 3D: for one sounding, use FDEMBlockOperator")
        places = survey.distance[:, None] if mesh.dim == 2 else survey.locations[:, :2]
        z = Surface.over(mesh)(places)[:, None] - middles
        points = np.column_stack([places.repeat(len(middles), axis=0), z.ravel()])
        cells = mesh.locate(points)
        if (outside := (cells < 0).reshape(len(places), -1).all(axis=1)).any():
            raise InputError(
                f"{outside.sum()} soundings lie beside the mesh, the first at "
                f"{places[outside][0].round(1)}: widen the mesh, or shift it to their coordinates"
            )
        cells[cells < 0] = KDTree(mesh.centers).query(points[cells < 0])[1]
        return cells

    def _ground(self, model: ArrayLike) -> tuple[tuple[FloatArray, FloatArray], Regions]:
        parameters = _checks.positive("model", model)
        regions = self._regions = Regions.of(self, self._cells, parameters.size, self._regions)
        conductivity = 1 / regions.resistivity(self, parameters)[self._layer_cells]
        return layered(len(self._stack.survey), conductivity, np.diff(self._depths)[:-1]), regions


def _mesh_under(columns: Columns, depths: FloatArray) -> tuple[pg.Mesh, IntArray]:
    """A mesh with level ground, and the cell in it of each sounding's each layer."""
    if columns.order is not None:
        grid = pg.createGrid(x=columns.edges(columns.order), y=-depths[::-1])
        # Cells run along x, from the bottom row up.
        cells = np.arange(grid.cellCount()).reshape(-1, len(columns.order))[::-1].T
        return grid, cells[np.argsort(columns.order)].ravel()
    boxes, mesh = columns.cells(depths, draped=False)[0], pg.Mesh(3)
    for node in boxes.nodes.tolist():
        mesh.createNode(*node)
    for corners in boxes.cells.tolist():
        mesh.createCell(corners)
    return mesh, np.arange(boxes.n_cells)


class FDEMBlockOperator(pg.frameworks.Block1DModelling):
    """A few layers of unknown thickness under one sounding, for pyGIMLi's block inversions.

    It serves ``Block1DInversion``, ``MethodManager1d`` and, as the class with ``survey=``,
    ``LCInversion``. The model is the thicknesses in m, then the resistivities in ohm m, each from
    the top down. Data are low-induction ECa in S/m.

    Parameters
    ----------
    survey : karst_ext.fdem.Survey
        If it has one sounding, its gaps are left out of the data. If it has several, the data are
        those of all its coils, at any one of them.
    nLayers : int, default 3
        The number of layers, with the half-space. An inversion may change it.
    inphase : bool, default False
        Follow the ECa by the in-phase readings, scaled to S/m by the same factors.
    **kwargs : dict
        Passed to ``Block1DModelling``, such as ``verbose``.
    """

    def __init__(
        self, survey: Survey, nLayers: int = 3, *, inphase: bool = False, **kwargs: Any
    ) -> None:
        self._whole = self._stack = Stack(survey, inphase)
        if len(survey) > 1:
            zeros = np.zeros((1, len(survey.coils)))
            self._stack = Stack(Survey(survey.coils, zeros, [0.0], inphase=zeros), inphase)
        super().__init__(nLayers=_checks.count("nLayers", nLayers, 2), **kwargs)
        self._matrix = pg.Matrix()
        self.setJacobian(self._matrix)

    @property
    def observed(self) -> FloatArray:
        """The readings in the order of `response`, with a row for each of several soundings."""
        survey = self._whole.survey
        if len(survey) == 1:
            return self._whole.observed.copy()
        table = self._whole.channels.observed(survey).copy()
        if np.isnan(table).any():
            raise InputError(
                "the soundings have gaps, so each needs its own operator: give LCInversion "
                "survey=[survey.subset(i) for i in range(len(survey))]"
            )
        return table

    def section(self, model: ArrayLike) -> Section:
        """Give the ground that a model stands for.

        Parameters
        ----------
        model : array
            The block model of each of the survey's soundings, one after another.

        Returns
        -------
        karst_ext.fdem.Section
            To plot or to contour.
        """
        return self._whole.section(*_blocks(model, len(self._whole.survey)))

    def response(self, model: ArrayLike) -> pg.Vector:
        """Predicted ECa in S/m. The model's length sets the number of layers."""
        return pg.Vector(self._stack.predict(*_blocks(model)))

    def createJacobian(self, model: ArrayLike) -> None:
        """Store the derivatives of `response`, for ``jacobian()``."""
        ground = _blocks(model)
        by_conductivity, by_thickness = np.hsplit(self._stack.slopes(*ground), [ground[0].size])
        refill(self._matrix, np.hstack([by_thickness, -by_conductivity]) / np.array(model))

    def createStartModel(self, dataVals: ArrayLike) -> pg.Vector:
        """Uniform ground at the median apparent conductivity, in layers that the coils can see."""
        spacings = [coil.spacing for coil in self._stack.survey.coils]
        depths = np.geomspace(min(spacings) / 4, max(spacings), self.nLayers + 1)[1:-1]
        layers = np.full(self.nLayers, _uniform_resistivity(dataVals))
        return pg.Vector(np.r_[np.diff(depths, prepend=0.0), layers])

    def drawModel(self, ax: Any, model: ArrayLike, **kwargs: Any) -> tuple[Any, None]:
        """Draw the layers. A manager expects the axes and a colour bar, of which there is none."""
        return super().drawModel(ax, model, **{"xlabel": "Resistivity (Ω m)"} | kwargs), None


def _blocks(model: ArrayLike, n: int = 1) -> tuple[FloatArray, FloatArray]:
    """Conductivities and thicknesses, from the block models of some soundings."""
    values = _checks.positive("model", model)
    if values.size % (2 * n) != n:
        raise InputError(
            f"a block model has n - 1 thicknesses and n resistivities for each of {n} soundings, "
            f"not {values.size} values in all"
        )
    thicknesses, resistivity = np.hsplit(values.reshape(n, -1), [values.size // (2 * n)])
    return 1 / resistivity, thicknesses


def _uniform_resistivity(eca: ArrayLike) -> float:
    """Of the median reading, but at most 10,000 ohm m, above which no meter tells a difference."""
    return 1 / max(float(np.median(np.abs(eca))), 1e-4)


def section_to_mesh(
    section: Section, mesh: pg.Mesh | None = None, *, surface: float | None = None
) -> tuple[pg.Mesh, FloatArray]:
    """Put the resistivity of an FDEM section on a pyGIMLi mesh.

    Parameters
    ----------
    section : karst_ext.fdem.Section
        The inverted soundings. Each cell takes the nearest one.
    mesh : pygimli.Mesh, optional
        Such as an ERT inversion's ``paraDomain``. In 2D its x is ``section.survey.distance``. By
        default a 2D grid is made that follows the ground.
    surface : float, optional
        The z of flat ground, in place of the survey's elevations.

    Returns
    -------
    mesh : pygimli.Mesh
        The one given, or the one made.
    resistivity : (n_cells,) array
        In ohm m.
    """
    if mesh is not None:
        return mesh, resistivity_in(section, as_mesh(mesh).centers, surface)
    edges, depths = drawing_grid(section)
    grid = pg.createGrid(x=edges, y=-depths[::-1])
    resistivity = resistivity_in(section, as_mesh(grid).centers, 0.0)
    soundings = np.column_stack([section.survey.distance, section.survey.elevation])
    lift = Surface(soundings if surface is None else surface).at(np.array(pg.x(grid)))
    grid.deform(np.array([np.zeros_like(lift), lift]))
    return grid, resistivity
