"""Read a measured spectrum of complex resistivity."""

import re
from dataclasses import replace

import numpy as np

from ... import _checks
from ..._atomic import PathLike
from ..._checks import Array, FloatArray
from ..._errors import InputError, argument, keyword
from ...spectra import Measurement
from .._text import headers as units
from .._text.headers import Match, Units, Vocabulary, compact, unit_key
from .._text.layout import find_table
from .._text.source import Columns, Source
from .._text.table import Table
from . import fuchs, sip04

_RHO = "(rhoa?|res|resistivity|z|impedance)"
_SIGMA = "(sigma|cond|conductivity)"
_AMPLITUDE = rf"(amp|ampl|amplitude|mag|magnitude|abs|modulus|{_RHO}|幅值|振幅|视?电阻率)"
_PHASE = "(pha|phase|phi|phia|phaseshift|phaseangle|相位角?)"
_ERROR = "(err|error|std|sd|误差)"
_REAL, _IMAGINARY = "(re|real|realpart|实部)", "(im|imag|imaginary|imaginarypart|虚部)"


def _part(words: str, primes: str, of: str) -> str:
    return rf"{of}{primes} {of}{words} {words}\(?{of}\)?"


_VOCABULARY: Vocabulary = {
    "frequency": "frequency freq f 频率",
    "amplitude": rf"{_AMPLITUDE} \|{_RHO}\| {_RHO}{_AMPLITUDE} abs\({_RHO}\)",
    "conductivity": rf"{_SIGMA} \|{_SIGMA}\| 电导率",
    "phase": f"-?{_PHASE}",
    "real": _REAL + " " + _part(_REAL, "'", _RHO),
    "imaginary": " ".join(f"-?{p}" for p in [_IMAGINARY, *_part(_IMAGINARY, "''", _RHO).split()]),
    "real conductivity": _part(_REAL, "'", _SIGMA),
    "imaginary conductivity": _part(_IMAGINARY, "''", _SIGMA),
    "amplitude error": f"{_AMPLITUDE}{_ERROR} ({_ERROR}|d){_AMPLITUDE}",
    "relative error": f"rel(ative)?{_ERROR}",
    "phase error": f"{_PHASE}{_ERROR} ({_ERROR}|d){_PHASE}",
    "sample": "sample samplename specimen 样品(编?号)? 标本(编?号)?",
}
_FIRST = ("amplitude", "conductivity", "real", "real conductivity")


def read_spectrum(
    path: PathLike,
    *,
    sample: str | int | None = None,
    phase_unit: str | None = None,
    phase_sign: int | None = None,
    geometric_factor: float | None = None,
    columns: Columns | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
) -> Measurement:
    """Read frequencies with amplitude and phase, or with real and imaginary parts.

    The values are resistivities in ohm m, unless the headers name a conductivity or another
    unit. A phase whose unit or sign stays unclear is an error that asks for it. The files of
    SIP04 and SIP-Fuchs instruments are read as they stand.

    Parameters
    ----------
    path : str or path
        A text file or .xlsx workbook.
    sample : str or int, optional
        Which sample, by name or by number from 1, where several stand side by side under their
        names, or one below another with a column 'sample'.
    phase_unit : {"mrad", "deg", "rad"}, optional
        Where the header has none. Phases over 90 can only be mrad.
    phase_sign : {-1, 1}, optional
        -1 turns the sign of the file's phases or imaginary parts, and 1 keeps it. It is needed
        if most come out positive, as polarisable ground has a negative phase of resistivity.
    geometric_factor : float, optional
        For a file of impedances in ohms: the sample's cross-section over its length, in m.
    columns : dict or list, optional
        From a header of the file, or a column number from 1, to a header that is known, such as
        ``{"Betrag": "amplitude (ohm m)"}``; or a list of such headers for all columns.
    encoding, decimal, sheet : str, optional
        The text encoding, the decimal mark, and a workbook's sheet, as in `read_table`.

    Returns
    -------
    karst_ext.spectra.Measurement
        In the file's order of frequencies.

    Raises
    ------
    FileError
        If the file cannot be read as it stands. The message names the place and the cure.
    """
    if phase_sign not in (None, 1, -1):
        raise InputError(f"{argument('phase_sign')} must be 1 or -1, not {phase_sign!r}")
    if phase_unit is not None and unit_key(str(phase_unit)) not in units.ANGLE:
        _checks.choice("phase_unit", phase_unit, ("mrad", "deg", "rad"))
    source = Source(path, columns=columns, encoding=encoding, decimal=decimal, sheet=sheet)
    if maker := next((module for module in (sip04, fuchs) if module.matches(source)), None):
        table = maker.table(source, _VOCABULARY)
    else:
        table = find_table(source, _VOCABULARY, lambda table: "frequency" in table)
    table = _one_sample(table, sample)
    scales = _scales(geometric_factor)
    frequency = table.numbers("frequency", units.FREQUENCY, "hz")
    table.require(~(frequency <= 0), "frequency", "a positive frequency")
    unit = _phase_unit(table, phase_unit) if "phase" in table else phase_unit
    with np.errstate(all="ignore"):
        resistivity = _signed(table, _resistivity(table, unit, scales), phase_sign)
    gaps = np.isnan(frequency) | ~np.isfinite(resistivity)
    table = table.without(gaps, "with a value missing")
    frequency, resistivity = frequency[~gaps], resistivity[~gaps]
    if (resistivity.real <= 0).any():
        raise table.error(
            "the real part is not positive: check the row, and the unit of the phase",
            int((resistivity.real <= 0).argmax()),
            None,
        )
    with source.blamed(), np.errstate(over="ignore"):
        return Measurement(
            frequency,
            resistivity,
            relative_error=_relative_error(table, np.abs(resistivity), scales),
            phase_error=_errors(table, "phase error", units.ANGLE, unit and unit_key(unit)),
        )


def _scales(geometric_factor: float | None) -> Units:
    """What turns each unit into ohm m. The first is meant where the header has none."""
    if geometric_factor is None:
        return units.RESISTIVITY
    factor = _checks.positive_number("geometric_factor", geometric_factor)
    return {unit: size * factor for unit, size in units.RESISTANCE.items()}


def _one_sample(table: Table, sample: str | int | None) -> Table:
    """The rows or the columns of one sample."""
    if "sample" in table:
        labels = table.text("sample")
        names = list(dict.fromkeys(labels))
        return table.subset(np.array(labels) == names[_chosen(table, names, sample)])
    first = next((name for name in _FIRST if name in table), None)
    if first is None:
        raise table.lacks("an amplitude and a phase, or a real and an imaginary part,")
    leading = _surest(table.matches[first])
    above = [column.above for column in table.columns]
    # A name in a merged cell stands above the first column of its group only.
    names = [next(filter(None, above[match.column.index :: -1]), "") for match in leading]
    index = _chosen(table, names, sample)
    columns = []
    for quantity, matches in table.matches.items():
        matches = _surest(matches)
        named = [
            m for m in matches if m.column.above == names[index] and names.count(names[index]) == 1
        ]
        if len(named) == 1:
            columns.append(named[0].column)
        elif len(matches) == len(leading):
            columns.append(matches[index].column)
        else:  # Shared by the samples; repeats must agree.
            columns.append(table.match(quantity).column)
    return Table(table.source, columns, table.rows, table.vocabulary)


def _surest(matches: list[Match]) -> list[Match]:
    return [match for match in matches if match.rank == min(other.rank for other in matches)]


def _chosen(table: Table, names: list[str], sample: str | int | None) -> int:
    if sample is None and len(names) == 1:
        return 0
    wanted, keys = compact(str(sample)), [compact(name) for name in names]
    for found in (
        [i for i, key in enumerate(keys) if key == wanted and isinstance(sample, str)],
        [i for i in range(len(names)) if str(i + 1) == wanted],
        [i for i, key in enumerate(keys) if wanted in key and isinstance(sample, str)],
    ):
        if len(found) == 1 and sample is not None:
            return found[0]
    listed = ", ".join(f"{number} {name[:30]!r}" for number, name in enumerate(names[:20], 1))
    fault = "there are several samples" if sample is None else f"no one sample is {sample!r}"
    raise table.source.error(
        f"{fault}: give {keyword('sample')} as the number or name of one of {listed}"
    )


def _phase_unit(table: Table, given: str | None) -> str:
    stated = table.unit("phase")
    if given is not None:
        given = unit_key(given)
        if units.ANGLE.get(stated, units.ANGLE[given]) != units.ANGLE[given]:
            raise table.error(
                f"the header says {stated}: drop {keyword('phase_unit')}", None, "phase"
            )
        return given
    if stated:
        return stated
    size = np.abs(np.nan_to_num(table.numbers("phase")))
    # Degrees pass 90 only if the polarity is reversed, and then all of them do.
    if size.max() > 360 or size.min() < 90 < size.max():
        return "mrad"
    raise table.error(
        f"the unit of the phases (up to {size.max():.3g}) is not stated: give "
        f"{keyword('phase_unit', 'mrad')}, 'deg' or 'rad'",
        None,
        "phase",
    )


def _resistivity(table: Table, phase_unit: str | None, scales: Units) -> Array:
    """The complex resistivity that the headers describe."""
    if "phase" in table and ("amplitude" in table or "conductivity" in table):
        first = "amplitude" if "amplitude" in table else "conductivity"
        size, is_conductivity = _in_si(table, first, scales)
        table.require(~(size <= 0), first, "a positive amplitude")
        phase = table.numbers(replace(table.match("phase"), unit=phase_unit or ""), units.ANGLE)
        table.require(~(np.abs(phase) >= np.pi / 2), "phase", "a phase within a quarter turn")
        values = size * np.exp(1j * phase * _header_sign(table, "phase"))
    else:
        suffix = " conductivity" * ("real conductivity" in table and "real" not in table)
        if "real" + suffix not in table:
            raise table.lacks("the column 'phase'")
        real, is_conductivity = _in_si(table, "real" + suffix, scales)
        imaginary, _ = _in_si(table, "imaginary" + suffix, scales, table.unit("real" + suffix))
        values = real + 1j * imaginary * _header_sign(table, "imaginary" + suffix)
    return 1 / values if is_conductivity else values


def _in_si(
    table: Table, quantity: str, scales: Units, default: str = ""
) -> tuple[FloatArray, bool]:
    """A column of resistivity or conductivity, and whether it is the second."""
    unit = table.unit(quantity) or default
    if "conductivity" in quantity or unit in units.CONDUCTIVITY:
        return table.numbers(quantity, units.CONDUCTIVITY, unit), True
    is_impedance = unit in units.RESISTANCE or (
        not unit and re.search("z|impedance", table.match(quantity).name)
    )
    if is_impedance and scales is units.RESISTIVITY:
        raise table.error(
            f"these are impedances: give {keyword('geometric_factor')} in m", None, quantity
        )
    return table.numbers(quantity, scales, unit or next(iter(scales))), False


def _header_sign(table: Table, quantity: str) -> int:
    return -1 if table.match(quantity).name.startswith("-") else 1


def _signed(table: Table, resistivity: Array, phase_sign: int | None) -> Array:
    if phase_sign is None and (resistivity.imag > 0).sum() > (resistivity.imag < 0).sum():
        raise table.source.error(
            "the phases of resistivity are mostly positive, but polarisable ground has negative "
            f"ones: give {keyword('phase_sign', -1)} to turn them, or "
            f"{keyword('phase_sign', 1)} to keep them"
        )
    return resistivity.conj() if phase_sign == -1 else resistivity


def _relative_error(table: Table, amplitude: FloatArray, scales: Units) -> FloatArray | None:
    if "amplitude error" not in table:
        return _errors(table, "relative error", units.RATIO, "1")
    if table.unit("amplitude error") in units.RATIO:
        return _errors(table, "amplitude error", units.RATIO, None)
    unit = table.unit("amplitude error") or ("amplitude" in table and table.unit("amplitude"))
    if unit in units.CONDUCTIVITY:
        error = _errors(table, "amplitude error", units.CONDUCTIVITY, unit or None)
        return None if error is None else error * amplitude
    error = _errors(table, "amplitude error", scales, unit or next(iter(scales)))
    return None if error is None else error / amplitude


def _errors(table: Table, quantity: str, kind: Units, unit: str | None) -> FloatArray | None:
    errors = table.optional(quantity, kind, unit)
    if errors is not None:
        table.require(errors >= 0, quantity, "an error of zero or more")
    return errors
