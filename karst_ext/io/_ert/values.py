"""The values of resistivity readings, from the columns that any format may have."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._checks import FloatArray
from ..._errors import keyword
from ...ert import Data, Scheme
from .._text import headers as units
from .._text.numbers import GAPS, dummies, is_number, tidy
from .._text.source import FileError, counted, quoted
from .._text.table import Table
from .readings import Readings
from .windows import decays_of, integrated

#: Half of the last digit that instruments print, in volts and ohm metres.
_VOLTAGE_ROUNDING, _RESISTIVITY_ROUNDING = 0.5e-6, 0.005
#: A signed file may list every reading so that it is positive. Then the few negative factors belong
#: to misplaced electrodes or near-null readings: 0.3% in a public 3D survey of 16,476 readings.
_UNSIGNED = 0.02


def has_resistance(table: Table) -> bool:
    """Whether the apparent resistivity can be worked out from what was measured."""
    measured = table.optional("voltage") is not None and table.optional("current") is not None
    return measured or table.optional("resistance") is not None


def implied_spacing(readings: Readings) -> float:
    """The spacing of numbered electrodes, if the file's geometric factors give it away."""
    table, factors = readings.table, readings.table.optional("k")
    stated = table.optional("rhoa", units.RESISTIVITY, "ohmm")
    with np.errstate(all="ignore"):
        if factors is None and stated is not None and has_resistance(table):
            factors = stated / _resistance(table)[0]
        if factors is not None:
            ratios = np.abs(factors / readings.spread.scheme().geometric_factors)
            spacing = float(f"{np.median(np.nan_to_num(ratios)):.3g}")
            if (np.abs(ratios / spacing - 1) < 0.01).mean() >= 0.9:
                table.source.warn(f"the geometric factors imply a spacing of {spacing:g} m")
                return spacing
    raise table.source.error(
        "the file numbers its electrodes but does not place them: give their distance in metres "
        f"as {keyword('spacing')}, or their positions as {keyword('electrodes')}"
    )


def resistances(table: Table, basis: FloatArray) -> FloatArray:
    """The file's resistances in ohms, given the geometric factors that go with its own values."""
    with np.errstate(all="ignore"):
        if has_resistance(table):
            return _resistance(table)[0]
        return table.numbers("rhoa", units.RESISTIVITY, "ohmm") / basis


def to_data(
    table: Table,
    scheme: Scheme,
    basis: FloatArray,
    *,
    scale: float,
    frequency: float | None,
    stacking_errors: bool,
    restore_signs: bool,
) -> Data:
    """The data, given the geometric factors ``basis`` that go with the file's own values."""
    factors = scheme.geometric_factors
    phase, phase_error, signs = _phases(table)
    with np.errstate(all="ignore"):
        if restore_signs and scale > 0 and (signs > 0).all():
            signs = _restored_signs(table, factors)
        values = signs * _apparent_resistivity(table, factors, basis)
        relative_error = _relative_error(table, values / factors, basis, stacking_errors)
        values = np.where(np.isfinite(values * scale), values * scale, np.nan)
    gaps = np.isnan(values)
    if gaps.all():
        raise table.source.error("no reading has a value: check the export")
    table.warn_of(gaps, f"no value for {counted(gaps.sum(), 'reading')}, left as NaN")
    if (values < 0).sum() > (values > 0).sum():
        table.source.warn(
            "most apparent resistivities are negative; if the file swaps M and N, "
            f"give {keyword('scale', -1)}"
        )
    if frequency is None:
        column = table.optional("frequency", units.FREQUENCY, "hz")
        noted = table.source.notes("frequency", 1)
        frequency = np.nanmax(column) if column is not None else noted[0][0] if noted else 0.0
    extras = _unless_faulty(_raw, table) | _unless_faulty(_decays, table)
    for name in ("chargeability", "chargeability error"):
        if (column := table.optional(name, units.RATIO, "mv/v")) is not None:
            extras[name.replace(" ", "_")] = np.abs(column) if "error" in name else column
    if extras.get("voltage") is not None:
        extras["voltage"] = extras["voltage"] * signs * scale
    return Data(
        scheme,
        values if phase is None else values * np.exp(1j * phase),
        relative_error=relative_error,
        phase_error=phase_error,
        frequency=frequency,
        **extras,
    )


def _unless_faulty(read: Callable[[Table], dict[str, Any]], table: Table) -> dict[str, Any]:
    """Columns that the values do not rest on, whose faults should not cost the whole file."""
    try:
        return read(table)
    except FileError as error:
        table.source.warn(f"a column is left out: {error.marked}")
        return {}


def _raw(table: Table) -> dict[str, Any]:
    voltage, current = _measured(table)
    return {
        "voltage": table.optional("raw voltage", units.VOLTAGE, "v")
        if voltage is None
        else voltage,
        "current": current,
        "stacking_error": None if table.optional("deviation") is None else _deviation(table),
    }


def _decays(table: Table) -> dict[str, Any]:
    if (found := decays_of(table)) is None:
        return {}
    return {"decays": found[0], "window_edges": found[1], "chargeability": integrated(*found)}


def _restored_signs(table: Table, factors: FloatArray) -> FloatArray:
    """The signs of the geometric factors if no value in the file has one, and otherwise ones."""
    stated = table.optional("rhoa")
    if not has_resistance(table) or (stated is not None and (stated < 0).any()):
        return np.ones(len(table))
    resistance = _resistance(table)[0]
    turned = (factors < 0) & (resistance > 0) & ~(resistance < 0).any()
    turned &= turned.mean() > _UNSIGNED
    readings = counted(int(turned.sum()), "reading")
    table.warn_of(
        turned,
        f"no resistance is negative, so the sign of {readings} is restored "
        f"from the geometric factor; {keyword('restore_signs', False)} keeps them as written",
    )
    return np.where(turned, -1.0, 1.0)


def _apparent_resistivity(table: Table, factors: FloatArray, basis: FloatArray) -> FloatArray:
    stated = table.optional("rhoa", units.RESISTIVITY, "ohmm")
    if has_resistance(table):
        resistance, rounding = _resistance(table)
        if stated is not None:
            computed = resistance * basis  # Some programs drop its sign.
            computed = computed if (stated < 0).any() else np.abs(computed)
            _compare(table, stated, computed, np.abs(basis) * rounding)
        return resistance * factors
    if stated is None:
        raise table.lacks("values of rhoa, resistance, or voltage and current")
    stated = np.where(dummies(stated) & (stated < 0), np.nan, stated)
    if (own := table.optional("k")) is not None:
        # Some programs drop the sign of k, and most round it.
        ratio = np.where((own != 0) & np.isfinite(own * basis), np.abs(basis / own), 1.0)
        if (np.abs(ratio - 1) > 0.005).any():
            _compare(table, stated, stated * ratio, 0 * ratio)
            stated = stated * ratio
    return np.where(factors == basis, stated, stated * factors / basis)


def _resistance(table: Table) -> tuple[FloatArray, FloatArray]:
    """Resistances in ohms, and how far the printed digits leave them open."""
    voltage, current = _measured(table)
    if voltage is None or current is None:
        return table.numbers("resistance", units.RESISTANCE, "ohm"), np.zeros(len(table))
    resistance = voltage / current
    if "resistance" in table and np.isnan(resistance).any():
        stated = table.numbers("resistance", units.RESISTANCE, "ohm")
        resistance = np.where(np.isnan(voltage + current), stated, resistance)
    return resistance, _VOLTAGE_ROUNDING / np.abs(current)


def _measured(table: Table) -> tuple[FloatArray | None, FloatArray | None]:
    """Voltages in V and currents in A, where the file has them. A lone one needs a unit."""
    given = [name for name in ("voltage", "current") if table.optional(name) is not None]
    if len(given) == 2:
        # Without units, volts go with amperes and millivolts with milliamperes.
        bare = not table.unit("voltage") and not table.unit("current")
        return (
            table.numbers("voltage", units.VOLTAGE, "mv" if bare else None),
            table.numbers("current", units.CURRENT, "ma" if bare else None),
        )
    voltage, current = (
        table.numbers(name, kind) if name in given and table.unit(name) in kind else None
        for name, kind in (("voltage", units.VOLTAGE), ("current", units.CURRENT))
    )
    return voltage, current


def _deviation(table: Table) -> FloatArray:
    return np.abs(table.numbers("deviation", {**units.RATIO, "permille": 1e-3}, "%"))


def _compare(table: Table, stated: FloatArray, computed: FloatArray, slack: FloatArray) -> None:
    allowed = 0.01 * np.abs(computed) + _RESISTIVITY_ROUNDING + slack
    differs = np.abs(stated - computed) > allowed
    if differs.any():
        ratio = np.median(stated[differs] / computed[differs])
        table.warn_of(
            differs,
            f"the file's own apparent resistivity disagrees in {differs.sum():,} of "
            f"{counted(len(table), 'reading')}, being typically {ratio:.3g} times the value "
            "recomputed from the resistance and the electrodes, which is used",
        )


def _relative_error(
    table: Table, resistance: FloatArray, basis: FloatArray, stacking_errors: bool
) -> FloatArray | None:
    if stacking_errors:
        if "deviation" not in table:
            raise table.lacks("stacking errors (Dev.)")
        return _deviation(table)
    cells = table.text("error") if "error" in table else []
    if cells and not any(is_number(cell) or tidy(cell) in GAPS for cell in cells):
        table.source.warn(f"the column of errors holds only words, as {quoted(cells[0])}: left out")
        return None
    if (error := table.optional("error")) is None:
        return None
    unit = table.unit("error")
    if unit in units.RESISTANCE:
        error = table.numbers("error", units.RESISTANCE) / resistance
    elif unit in units.RESISTIVITY:
        error = table.numbers("error", units.RESISTIVITY) / (resistance * basis)
    elif not unit and np.nanmedian(error) >= 1:
        table.source.warn("the errors have no unit and are too large for fractions: taken as %")
        error = error / 100
    else:
        error = table.numbers("error", units.RATIO, "1")
    return np.where(np.isfinite(error), np.abs(error), np.nan)


def _phases(table: Table) -> tuple[FloatArray | None, FloatArray | None, FloatArray]:
    """Phases and their errors in radians, and -1 where half a turn of phase stood for a sign."""
    given = [name for name in ("-phase", "phase") if table.optional(name) is not None]
    if not given:
        error = table.optional("phase error", units.ANGLE, "mrad")
        return None, None if error is None else np.abs(error), np.ones(len(table))
    name = given[0]
    match = table.match(name)
    unit = match.unit or {"ip": "mrad", "phia": "rad"}.get(match.name)
    if match.name == "ip" and not match.unit:
        table.source.warn("'ip' has no unit, and is taken as the negated phase in mrad")
    phase = table.numbers(name, units.ANGLE, unit) * (-1 if name == "-phase" else 1)
    turned = np.abs(np.abs(phase) - np.pi) < np.pi / 4
    phase -= turned * np.copysign(np.pi, phase)
    gaps = np.isnan(phase)
    table.warn_of(gaps, f"no phase for {counted(gaps.sum(), 'reading')}, left as NaN")
    if (phase > 0).sum() > (phase < 0).sum():
        other = "phase" if name == "-phase" else "-phase"
        table.source.warn(
            "most phases come out positive, where polarisable ground gives negative ones; to turn "
            "them, give " + keyword("columns", {match.column.title: f"{other} ({unit})"})
        )
    error = table.optional("phase error", units.ANGLE, unit)
    return phase, None if error is None else np.abs(error), np.where(turned, -1.0, 1.0)
