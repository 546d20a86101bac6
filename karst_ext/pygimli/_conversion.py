"""Schemes and data to and from pyGIMLi's ``DataContainerERT``, row for row."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import FloatArray
from .._errors import InputError
from ..ert import Data, Scheme, positions
from ..meshes import Mesh
from ._core import pg

#: What is within this share of a mesh's height of its underside is on it. It allows for rounding.
_UNDERSIDE = 1e-3


def to_container(data: Scheme | Data, *, dim: int | None = None) -> pg.DataContainerERT:
    """Convert a scheme or data to a pyGIMLi container. Remote electrodes stay -1.

    A scheme fills ``a``, ``b``, ``m``, ``n`` and ``k``. Data add ``rhoa`` (the signed amplitude)
    and ``r``, and whichever they have of ``err``, ``phia`` (radians), ``ip`` (the phase negated,
    in mrad), ``iperr`` (mrad) and ``ma`` (chargeability in V/V). Gaps are zero, and not ``valid``.

    Parameters
    ----------
    data : karst_ext.ert.Scheme or karst_ext.ert.Data
        The electrodes and readings, with or without values.
    dim : {2, 3}, optional
        With 2, places are distance along the line and elevation, which pyGIMLi keeps in x and y;
        with 3, x, y and z. By default they are as in the scheme.

    Returns
    -------
    pygimli.DataContainerERT
        With the same electrodes and rows.
    """
    _checks.instance("data", data, Scheme, Data)
    scheme = data.scheme if isinstance(data, Data) else data
    container = pg.DataContainerERT()
    container.setSensorPositions(pg.PosVector(positions(scheme, dim)))
    container.resize(len(scheme))
    columns = dict(zip("abmn", scheme.abmn.T, strict=True))
    columns |= {"k": scheme.geometric_factors, "valid": np.ones(len(scheme))}
    if isinstance(data, Data):
        columns |= _columns(data)
    for token, column in columns.items():
        container[token] = np.where(np.isfinite(column), column, 0.0)
    return container


def from_container(
    container: pg.DataContainerERT,
    *,
    dim: int | None = None,
    surface: ArrayLike | None = None,
    ip: str = "phase",
    frequency: float = 0.0,
) -> Data:
    """Convert a pyGIMLi container to data, row for row.

    Rows that are not ``valid``, and all rows of a container without readings, are NaN. Apparent
    resistivities are restated with the scheme's half-space factors if the container's ``k``
    differ, as numerical ones do under topography.

    Parameters
    ----------
    container : pygimli.DataContainerERT
        With readings in ``rhoa``, ``r``, or ``u`` and ``i``.
    dim : {2, 3}, optional
        It matters only if z is zero everywhere while y varies. Then y is by default an elevation,
        as on pyGIMLi's 2D meshes, unless some x repeats and some y is positive, as on a grid of
        electrodes.
    surface : float or array, optional
        The ground above buried electrodes, as for `karst_ext.ert.Scheme`.
    ip : {"phase", "chargeability"}, default "phase"
        What the ``ip`` column holds: ``"phase"``, negated and in mrad, or ``"chargeability"`` in
        mV/V.
    frequency : float, default 0
        In Hz, which a container does not record.

    Returns
    -------
    karst_ext.ert.Data
        The readings, with the container's electrodes in their ``scheme``.
    """
    _checks.choice("ip", ip, ("phase", "chargeability"))
    scheme = scheme_of(container, dim, surface)
    values = _amplitude(container, scheme)
    if (valid := _column(container, "valid")) is not None:
        values = np.where(valid, values, np.nan)
    phase, phase_error = _column(container, "phia"), None
    chargeability = _column(container, "ma")
    if ip == "phase":
        phase = _column(container, "ip", -1e-3) if phase is None else phase
        phase_error = _column(container, "iperr", 1e-3)
    elif chargeability is None:
        chargeability = _column(container, "ip", 1e-3)
    return Data(
        scheme,
        values if phase is None else values * np.exp(1j * phase),
        relative_error=_column(container, "err"),
        phase_error=phase_error,
        chargeability=chargeability,
        frequency=frequency,
    )


def scheme_of(
    container: pg.DataContainerERT, dim: int | None, surface: ArrayLike | None = None
) -> Scheme:
    """The electrodes and rows of a container."""
    if not isinstance(container, pg.DataContainer) or not container.exists("a"):
        raise InputError(f"expected a pyGIMLi DataContainerERT, not {type(container).__name__}")
    if dim not in (None, 2, 3):
        raise InputError(f"dim must be 2 or 3, not {dim!r}")
    places = np.array(container.sensorPositions()).reshape(-1, 3)
    x, y, z = places.T
    if dim != 3 and not y.any():
        places = places[:, [0, 2]]
    elif dim != 3 and not z.any():
        on_grid = len(np.unique(x)) < len(x) and y.max() > 0
        places = places if on_grid and dim is None else places[:, :2]
    return Scheme(places, np.column_stack([container[token] for token in "abmn"]), surface)


def refuse_closed_body(mesh: pg.Mesh, cells: Mesh, container: pg.DataContainerERT) -> None:
    """Raise for a trunk, a pillar or a tank: the solvers let current leave by sides and bottom."""
    markers = np.array(mesh.boundaryMarkers())
    walls = np.array(mesh.boundaryCenters())[markers == pg.core.MARKER_BOUND_HOMOGEN_NEUMANN]
    up, bottom, top = cells.dim - 1, cells.nodes[:, -1].min(), cells.nodes[:, -1].max()
    is_open = np.isin(markers, [pg.core.MARKER_BOUND_MIXED, pg.core.MARKER_BOUND_HOMOGEN_DIRICHLET])
    is_tank = not is_open.any() and np.any(walls[:, up] <= bottom + _UNDERSIDE * (top - bottom))
    electrodes = np.array(container.sensorPositions()).reshape(-1, 3)[:, : cells.dim]
    lower = electrodes[electrodes[:, up] < (bottom + top) / 2]
    lift = np.eye(cells.dim)[up] * _UNDERSIDE * (top - bottom)
    if is_tank or np.any((cells.locate(lower - lift) < 0) & (cells.locate(lower + lift) >= 0)):
        raise InputError(
            "the mesh is a closed body, with electrodes on its underside or an insulating bottom, "
            "but this solver models open ground: use pyGIMLi's own, or pad the mesh"
        )


def factors_of(container: pg.DataContainerERT, scheme: Scheme) -> FloatArray:
    """A container's geometric factors or, if it has none, those of its scheme."""
    factors = np.array(container["k"]) if container.allNonZero("k") else scheme.geometric_factors
    if np.isinf(factors).any():
        raise InputError(
            f"reading {np.isinf(factors).argmax()} is zero over uniform ground, so it has no "
            "apparent resistivity: remove it, or set k"
        )
    return factors


def _columns(data: Data) -> dict[str, FloatArray]:
    columns = {
        "rhoa": data.amplitude,
        "r": data.amplitude / data.scheme.geometric_factors,
        "valid": np.isfinite(data.apparent_resistivity),
        "err": data.relative_error,
        "iperr": None if data.phase_error is None else 1e3 * data.phase_error,
        "ma": data.chargeability,
    }
    if np.iscomplexobj(data.apparent_resistivity):
        columns |= {"phia": data.phase, "ip": -1e3 * data.phase}
    return {token: np.asarray(column) for token, column in columns.items() if column is not None}


def _column(container: pg.DataContainerERT, token: str, scale: float = 1.0) -> FloatArray | None:
    """A copy of a column, or None if it is absent or all zero, which is pyGIMLi's "not given"."""
    column = scale * np.array(container[token], float) if container.exists(token) else None
    return column if np.any(column) else None


def _amplitude(container: pg.DataContainerERT, scheme: Scheme) -> FloatArray:
    rhoa, k, r, u, i = (_column(container, token) for token in ("rhoa", "k", "r", "u", "i"))
    factors = scheme.geometric_factors
    with np.errstate(divide="ignore", invalid="ignore"):
        if r is None and u is not None and i is not None:
            r = u / i
        if rhoa is not None and k is not None:
            values = rhoa * np.abs(factors / k)
        elif r is not None:
            values = r * factors if rhoa is None else np.copysign(r * factors, rhoa)
        else:
            values = np.full(len(scheme), np.nan) if rhoa is None else rhoa
    return np.where(np.isfinite(values), values, np.nan)
