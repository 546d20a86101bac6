"""Synthetic data from the resistivity solver, asked for in pyGIMLi's terms."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array, FloatArray, Seed
from .._errors import InputError, argument
from ..ert import Data
from ..meshes import as_mesh
from ._conversion import factors_of, refuse_closed_body, scheme_of, to_container
from ._core import pg
from ._ert import ERTOperator, solver_on

#: pyGIMLi takes a noise level from this up to be in per cent.
_PER_CENT = 0.5
#: Columns of a scheme that a simulation outdates.
_READINGS = ("rhoa", "r", "u", "i", "phia", "ip", "ma")


def simulate_ert(
    mesh: pg.Mesh,
    scheme: pg.DataContainerERT,
    res: ArrayLike,
    *,
    noiseLevel: float = 0.0,
    noiseAbs: float = 1e-4,
    phiErr: float = 0.0,
    seed: Seed = None,
    current: float = 1.0,
    calcOnly: bool = False,
    returnArray: bool = False,
    returnFOP: bool = False,
    returnFields: bool = False,
    contactImpedances: None = None,
    sr: bool = True,
    verbose: bool = False,
    surface: ArrayLike | None = None,
    **options: Any,
) -> Any:
    """Simulate data in place of ``pygimli.physics.ert.simulate``, with its argument names.

    That function, and ``ERTManager.simulate``, always use pyGIMLi's own solver.

    Parameters
    ----------
    mesh : pygimli.Mesh
        In 2D or 3D, with padding.
    scheme : pygimli.DataContainerERT
        The electrodes and readings.
    res : float or array
        Resistivity in ohm m, real or complex: a number, one per cell, ``[marker, value]`` pairs,
        or a row of cell values for each of several models.
    noiseLevel, noiseAbs : float, optional
        If ``noiseLevel`` is above zero, the amplitudes get Gaussian noise: the scheme's ``err`` if
        it has one, or else that fraction (from 0.5 up, per cent) plus ``noiseAbs`` volts at 1 A.
    phiErr : float, default 0
        Noise on the phases, in mrad, unless the scheme has an ``iperr``, which is in mrad too.
    seed : int or numpy.random.Generator, optional
        For the noise.
    current : float, default 1
        In A, for the columns ``i`` and ``u``.
    calcOnly : bool, default False
        Give ``r``, ``u`` and ``i`` without noise, and need no geometric factors.
    returnArray : bool, default False
        Return the apparent resistivities, a row for each of several models, and not a container.
        Complex ground gives the pair of amplitudes and phases in radians.
    returnFOP : bool, default False
        Return the container and an `ERTOperator`.
    returnFields, contactImpedances : bool, None, optional
        Refused: the solver has no potential fields, and only point electrodes.
    sr, verbose : bool, optional
        As for `ERTOperator`.
    surface : float or array, optional
        The ground above buried electrodes, as for `karst_ext.ert.Scheme`.
    **options : dict
        Passed to `karst_ext.ert.Solver`, such as ``refinement``.

    Returns
    -------
    pygimli.DataContainerERT
        A copy of the scheme, with ``u``, ``i`` and the columns that `to_container` writes, for the
        first model. Its ``k`` is kept, and if it has none is computed for the mesh.
    """
    if returnFields or contactImpedances is not None:
        raise InputError(
            f"{argument('returnFields')} and {argument('contactImpedances')} need pyGIMLi's own "
            "solver: call pygimli.physics.ert.simulate"
        )
    cells = as_mesh(mesh)
    refuse_closed_body(mesh, cells, scheme)
    solver = solver_on(cells, scheme_of(scheme, mesh.dim(), surface), options)
    models, are_several = _models(mesh, res)
    resistances = [solver.resistance(model) for model in models]
    container = pg.DataContainerERT(scheme)
    for token in filter(container.exists, _READINGS):
        container[token] = np.zeros(container.size())
    if calcOnly:
        if np.iscomplexobj(resistances):
            raise InputError(f"{argument('calcOnly')} is for real resistivity: leave it out")
        return _with_resistance(container, resistances[0], current)

    factors = factors_of(scheme, solver.scheme)
    if not scheme.allNonZero("k"):
        factors = 1 / solver.resistance(1.0)
    sets = [Data(solver.scheme, resistance * factors) for resistance in resistances]
    if noiseLevel or phiErr:
        errors = _errors(scheme, resistances[0], noiseLevel, noiseAbs, phiErr)
        generator = _checks.generator(seed)
        sets = [data.with_noise(*errors, seed=generator) for data in sets]
    if returnArray:
        arrays = np.array([(data.amplitude, data.phase) for data in sets]).swapaxes(0, 1)
        amplitudes, phases = arrays if are_several else arrays[:, 0]
        return (amplitudes, phases) if np.iscomplexobj(resistances) else amplitudes

    written = to_container(sets[0])
    for token in ("rhoa", "err", "phia", "ip", "iperr", "valid"):
        if written.haveData(token):
            container[token] = np.array(written[token], float)
    container["k"] = factors
    container = _with_resistance(container, sets[0].amplitude / factors, current)
    if not returnFOP:
        return container
    is_complex = np.iscomplexobj(resistances)
    operator = ERTOperator(sr, verbose, complex=is_complex, surface=surface, **options)
    operator.setData(container)
    operator.setMesh(mesh, ignoreRegionManager=True)
    return container, operator


def _models(mesh: pg.Mesh, res: ArrayLike) -> tuple[list[Array], bool]:
    """Cell values for each model, and whether they were given as several."""
    values = _checks.numbers("res", res, allow_complex=True)
    if values.ndim != 2:
        return [values], False
    if values.shape[1] != 2:
        return list(values), True
    by_marker = dict(zip(values[:, 0].real, values[:, 1], strict=True))
    markers = np.array(mesh.cellMarkers()).tolist()
    if missing := sorted(set(markers) - set(by_marker)):
        raise InputError(f"res has no resistivity for the cells marked {missing}")
    return [np.array([by_marker[marker] for marker in markers])], False


def _errors(
    scheme: pg.DataContainerERT,
    resistance: Array,
    level: float,
    volts: float,
    mrad: float,
) -> tuple[ArrayLike, ArrayLike]:
    """Relative errors of the amplitudes, and errors of the phases in radians."""
    level = _checks.non_negative_number("noiseLevel", level)
    level /= 100 if level >= _PER_CENT else 1
    relative = level and level + volts / np.abs(resistance)
    if level and scheme.allNonZero("err"):
        relative = np.array(scheme["err"])
    if np.iscomplexobj(resistance) and scheme.allNonZero("iperr"):
        return relative, 1e-3 * np.array(scheme["iperr"])
    return relative, 1e-3 * mrad


def _with_resistance(
    container: pg.DataContainerERT, resistance: FloatArray, current: float
) -> pg.DataContainerERT:
    amperes = np.full(container.size(), _checks.positive_number("current", current))
    container["r"], container["i"], container["u"] = resistance, amperes, resistance * amperes
    return container
