"""Resistivity data and measuring sequences out."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ... import _checks
from ..._atomic import PathLike
from ..._checks import Array, IntArray
from ...ert import REMOTE, Data, Scheme
from .._text.write import cell_text, write_noted_table, write_table, write_text
from .spread import ROLES, along_x

_TABLES = (".csv", ".tsv", ".xlsx")


def write_ert(path: PathLike, data: Data) -> None:
    """Write data so that `read_ert` gives them back whole.

    Parameters
    ----------
    path : str or path
        A name that ends in .csv, .tsv or .xlsx gives a table with the number and position of
        each electrode. Any other, such as .dat or .ohm, gives pyGIMLi's unified format.
    data : karst_ext.ert.Data
        The readings. Electrodes are numbered from 1, and a remote one is 0.
    """
    _checks.instance("data", data, Data)
    scheme = data.scheme
    is_complex = np.iscomplexobj(data.apparent_resistivity)
    factors = np.where(np.isinf(scheme.geometric_factors), 0.0, scheme.geometric_factors)
    is_table = Path(path).suffix.lower() in _TABLES
    voltage = ("voltage (V)", "u") if _follows_from_voltage(data) else ("raw voltage (V)", "uraw")
    # The header in a table, the token in the unified format, the values, and the unit's size.
    quantities = [
        ("rhoa (ohm m)", "rhoa", data.amplitude, 1.0),
        ("k (m)", "k", factors, 1.0),
        ("error (%)", "err", data.relative_error, 0.01 if is_table else 1.0),
        ("phase (mrad)", "ip", data.phase if is_complex else None, 1e-3 if is_table else -1e-3),
        ("phase error (mrad)", "iperr", data.phase_error, 1e-3),
        ("chargeability (mV/V)", "chargeability", data.chargeability, 1e-3),
        ("chargeability error (mV/V)", "chargeabilityerror", data.chargeability_error, 1e-3),
        (*voltage, data.voltage, 1.0),
        ("current (A)", "i", data.current, 1.0),
        ("stacking error (%)", "dev", data.stacking_error, 0.01),
    ]
    if data.decays is not None and data.window_edges is not None:
        quantities.append(("Mdly (ms)", "mdly", data.window_edges[:, 0], 1e-3))
        for n, pair in enumerate(zip(data.decays.T, np.diff(data.window_edges).T, strict=True), 1):
            quantities.append((f"M{n} (mV/V)", f"ip{n}", pair[0], 1e-3))
            quantities.append((f"TM{n} (ms)", f"tm{n}", pair[1], 1e-3))
    values = {
        header if is_table else token: column / size
        for header, token, column, size in quantities
        if column is not None
    }
    if is_table:
        frequency = {"frequency (Hz)": data.frequency} if data.frequency else {}
        columns = _electrode_columns(scheme) | values | frequency
        write_noted_table(path, columns, _scheme_notes(scheme) + _unused_notes(scheme))
    else:
        notes = [f"# frequency: {cell_text(data.frequency)} Hz"] if data.frequency else []
        _write_unified(path, scheme, values, notes)


def write_sequence(path: PathLike, scheme: Scheme) -> None:
    """Write the measuring sequence for an instrument.

    Electrodes are numbered from 1, and a remote one is 0. A remote electrode is always B or N,
    as on the instruments' terminals: where it is A or M, the dipoles are turned, which leaves
    the apparent resistivity as it is.

    Parameters
    ----------
    path : str or path
        .csv, .tsv or .xlsx gives a table of numbers and positions; .txt the two lists,
        ``# X Y Z`` and ``# A B M N``, that IRIS Electre imports; any other the unified format.
    scheme : karst_ext.ert.Scheme
        The readings to make, in order.
    """
    _checks.instance("scheme", scheme, Scheme)
    scheme = replace(scheme, abmn=_remote_second(scheme.abmn))
    suffix = Path(path).suffix.lower()
    if suffix in _TABLES:
        write_table(path, _electrode_columns(scheme) | {"k (m)": scheme.geometric_factors})
    elif suffix == ".txt":
        lines = []
        for titles, rows in (("XYZ", _xyz(scheme)), ("ABMN", scheme.abmn + 1)):
            lines.append("\t".join(["#", *titles]))
            lines += _lines(np.column_stack([np.arange(len(rows)) + 1, rows]))
        write_text(path, "\r\n".join([*lines, ""]))
    else:
        _write_unified(path, scheme, {}, [])


def _follows_from_voltage(data: Data) -> bool:
    """Whether a reader may recompute the values, as it may not once they have been averaged."""
    if data.voltage is None or data.current is None:
        return True
    with np.errstate(all="ignore"):
        recomputed = data.voltage / data.current * data.scheme.geometric_factors
    return np.allclose(recomputed, data.amplitude, rtol=1e-12, atol=0, equal_nan=True)


def _remote_second(abmn: IntArray) -> IntArray:
    """Turn both dipoles where A is remote, and the potential dipole alone where M is."""
    turned = np.where(abmn[:, :1] == REMOTE, abmn[:, [1, 0, 3, 2]], abmn)
    return np.where(turned[:, 2:3] == REMOTE, turned[:, [0, 1, 3, 2]], turned)


def _write_unified(
    path: PathLike, scheme: Scheme, values: Mapping[str, Array], notes: list[str]
) -> None:
    dimensions = scheme.electrodes.shape[1]
    lines = [
        *notes,
        *(["# dimensions: 3"] if dimensions == 3 else []),
        *_scheme_notes(scheme),
        str(len(scheme.electrodes)),
        "# x y z" if dimensions == 3 else "# x z",
        *_lines(scheme.electrodes),
        str(len(scheme)),
        " ".join(["#", *ROLES, *values]),
        *_lines(np.column_stack([scheme.abmn + 1, *values.values()])),
        "0",
    ]
    write_text(path, "\n".join([*lines, ""]))


def _electrode_columns(scheme: Scheme) -> dict[str, Array]:
    axes = "xyz" if scheme.electrodes.shape[1] == 3 else "xz"
    places = np.vstack([scheme.electrodes, np.full(len(axes), np.nan)])[scheme.abmn]
    columns = dict(zip(ROLES.upper(), scheme.abmn.T + 1, strict=True))
    for index, axis in enumerate(axes):
        for role, column in zip(ROLES.upper(), places[..., index].T, strict=True):
            columns[f"{axis}{role} (m)"] = column
    return columns


def _scheme_notes(scheme: Scheme) -> list[str]:
    notes = [f"# crs: {scheme.crs}"] if scheme.crs else []
    if scheme.surface is None:
        return notes
    return notes + [f"# surface: {line}" for line in _lines(np.atleast_2d(scheme.surface), " ")]


def _unused_notes(scheme: Scheme) -> list[str]:
    unused = np.setdiff1d(np.arange(len(scheme.electrodes)), scheme.abmn)
    rows = np.column_stack([unused + 1, _xyz(scheme)[unused]])
    return [f"# unused electrode: {line}" for line in _lines(rows, " ")]


def _xyz(scheme: Scheme) -> Array:
    return scheme.electrodes if scheme.electrodes.shape[1] == 3 else along_x(*scheme.electrodes.T)


def _lines(rows: Array, separator: str = "\t") -> Iterable[str]:
    return (separator.join(cell_text(value) or "nan" for value in row) for row in rows.tolist())
