"""The tables and the summary of a resistivity inversion, and of its quality control."""

from collections.abc import Sequence

import numpy as np

from .._checks import FloatArray
from ..ert import Scheme
from ..inversion import (
    FIELD_UNITS,
    Anomaly,
    Image,
    Result,
    SpectralResult,
    grid_of,
    mesh_in_words,
    unit_of,
)
from ..quality import Assessment
from ._tables import Table, crs_column, map_columns


def cell_table(result: Result) -> Table:
    """Each cell's place, and its values in the field's units."""
    table = _places(result, result.mesh.centers)
    units = FIELD_UNITS | {"reference": FIELD_UNITS["resistivity"]}
    for name, values in result.cell_data.items():
        unit, factor = units.get(name, ("", 1.0))
        table[f"{name} ({unit})" if unit else name] = factor * values
    for image in result.images.values():
        table[f"{_prefix(image, '_')}poorly_covered"] = image.poorly_covered.astype(int)
    return _rounded(table, result.data.scheme)


def cell_fields(result: Result) -> dict[str, FloatArray]:
    """The values for a VTK file, in which a section stands on its own line."""
    fields = result.cell_data | _on_map(result, result.mesh.centers, "")
    for image in result.images.values():
        fields[f"{_prefix(image, '_')}poorly_covered"] = image.poorly_covered.astype(float)
    return fields


def fit_table(result: Result) -> Table:
    """Each reading, its prediction and its error, and whether it was used."""
    table = _quadrupoles(result.data.scheme)
    for quantity, image in result.images.items():
        (unit, factor), start = FIELD_UNITS[quantity], _prefix(image, " ")
        error_unit, error_factor = (unit, factor) if start else ("%", 100)
        table[f"apparent {quantity} ({unit})"] = factor * image.observed
        table[f"predicted {start}({unit})"] = factor * image.predicted
        table[f"{start}error ({error_unit})"] = error_factor * image.errors
        table[f"{start}used"] = image.used.astype(int)
    return _rounded(table)


def quality_table(checked: Assessment) -> Table:
    """Each raw reading, what it was judged by, and its fate."""
    raw = checked.raw
    table = _quadrupoles(raw.scheme) | {
        "apparent resistivity (ohm m)": raw.amplitude,
        "geometric factor (m)": raw.scheme.geometric_factors,
    }
    for header, values, factor in (
        ("voltage (mV)", raw.voltage, 1e3),
        ("current (mA)", raw.current, 1e3),
        ("stacking error (%)", raw.stacking_error, 100),
        ("reciprocal error (%)", checked.reciprocal_error, 100),
    ):
        if values is not None:
            table[header] = factor * values
    return _rounded(table) | {"kept": checked.kept.astype(int), "reason": checked.reasons}


def anomaly_table(result: Result, found: Sequence[Anomaly]) -> Table:
    """Each body's size and place."""
    table: Table = {
        "body": list(range(1, len(found) + 1)),
        "resistivity (ohm m)": [body.resistivity for body in found],
        "area (m2)" if result.mesh.dim == 2 else "volume (m3)": [body.volume for body in found],
        "prior_share": [body.prior_share for body in found],
        "poorly_covered": [_poorly_covered(result, body) for body in found],
    }
    for axis, name in enumerate(_axes(result)):
        table[f"{name} (m)"] = [body.center[axis] for body in found]
        table[f"{name} from (m)"] = [body.bounds[0, axis] for body in found]
        table[f"{name} to (m)"] = [body.bounds[1, axis] for body in found]
    centers = np.reshape([body.center for body in found], (-1, result.mesh.dim))
    return _rounded(table | _on_map(result, centers), result.data.scheme)


def inversion_summary(name: str, result: Result) -> str:
    """A few lines on the fit of each image, and on the evidence."""
    lines = [f"Mesh: {mesh_in_words(grid_of(result))}"]
    for quantity, image in result.images.items():
        label = name if quantity == "resistivity" else quantity.capitalize()
        errors, misfit = image.in_words(np.nanmedian(image.errors)), image.in_words(image.misfit)
        lines.append(
            f"{label}: {image.used.sum()} of {len(image.used)} readings used, {result.mesh.dim}D, "
            f"chi2 = {image.chi2:.2f} after {len(image.chi2_history) - 1} iterations, with errors "
            f"of about {errors}; RMS misfit {misfit}"
        )
        if not image.converged:
            lines.append("  The model was still changing when the iterations ended")
        if len(seen := result.mesh.centers[~image.poorly_covered]):
            grid = grid_of(result)
            depth = np.max(grid.ground(grid.flatten(seen)[:, :-1]) - seen[:, -1])
            lines.append(f"  Resolved to a depth of {float(f'{depth:.2g}'):g} m at most")
        if image.contradicted:
            lines.append(f"  Contradicted by the data: {', '.join(image.contradicted)}")
    lines += [f"{hole}: reach {reach:.3g} m" for hole, reach in result.reference.reach.items()]
    return "\n".join(lines)


def spectral_table(found: SpectralResult) -> Table:
    """Each cell's place, its spectrum's parameters, and which of those the data leave open."""
    first = found.results[0]
    return _rounded(_places(first, found.mesh.centers) | _spectral(found, True), first.data.scheme)


def spectral_fields(found: SpectralResult) -> dict[str, FloatArray]:
    """The same for a VTK file."""
    return _spectral(found, False) | _on_map(found.results[0], found.mesh.centers, "")


def spectral_summary(found: SpectralResult) -> str:
    """The fit at each frequency, and how much of each parameter's image the data decide."""
    lines = [f"Mesh: {mesh_in_words(grid_of(found.results[0]))}"]
    for result in found.results:
        fits = (
            f"{name} chi2 = {image.chi2:.2f}, RMS misfit {image.in_words(image.misfit)}"
            for name, image in result.images.items()
        )
        lines.append(f"{result.data.frequency:g} Hz: {'; '.join(fits)}")
    for name, values in found.parameters.items():
        known = values[~found.undetermined[name]]
        span = f", from {known.min():.3g} to {known.max():.3g}" if len(known) else ""
        lines.append(f"{name}: determined in {len(known) / len(values):.0%} of the cells{span}")
    return "\n".join(lines)


def _spectral(found: SpectralResult, with_units: bool) -> Table:
    table: Table = {}
    for name, values in found.parameters.items():
        unit = unit_of(name) if with_units else ""
        table[f"{name} ({unit})" if unit else name] = values
        table[f"{name}_undetermined"] = found.undetermined[name].astype(int)
    return table | {"chi2": found.chi2}


def anomaly_summary(result: Result, found: Sequence[Anomaly]) -> str:
    """A line for each of the five first bodies."""
    lines = [f"  {n}: {_described(result, body)}" for n, body in enumerate(found[:5], 1)]
    return "\n".join([f"Bodies found: {len(found)}", *lines])


def _described(result: Result, body: Anomaly) -> str:
    places = _places(result, body.center[None])
    place = ", ".join(f"{name.removesuffix(' (m)')} = {x[0]:.1f} m" for name, x in places.items())
    text = f"{body.resistivity:.3g} ohm m, centred at {place}"
    if "prior_share" in result.cell_data:
        text += f"; {body.prior_share:.0%} from the prior"
    if share := round(_poorly_covered(result, body), 2):
        text += f"; {share:.0%} lies in poorly covered ground, so its size and centre are unsure"
    return text


def _poorly_covered(result: Result, body: Anomaly) -> float:
    volumes = result.mesh.volumes[body.cells]
    return float(np.average(result.poorly_covered[body.cells], weights=volumes))


def _prefix(image: Image, separator: str) -> str:
    return "" if image.quantity == "resistivity" else image.quantity + separator


def _axes(result: Result) -> str:
    return "xz" if result.mesh.dim == 2 else "xyz"


def _places(result: Result, points: FloatArray) -> Table:
    table = {f"{axis} (m)": x for axis, x in zip(_axes(result), points.T, strict=True)}
    return table | _on_map(result, points)


def _on_map(result: Result, points: FloatArray, unit: str = " (m)") -> dict[str, FloatArray]:
    """Where a section's points are, if its electrodes say. In 3D x and y are the map's already."""
    return {} if result.mesh.dim == 3 else map_columns(result.data.scheme, points[:, 0], unit)


def _quadrupoles(scheme: Scheme) -> Table:
    return dict(zip("ABMN", scheme.abmn.T + 1, strict=True))


def _rounded(table: Table, placed: Scheme | None = None) -> Table:
    """Lengths to the millimetre, whatever the origin, and other numbers to five digits."""
    rounded: Table = {
        header: [round(x, 3) if header.endswith("(m)") else _five_digits(x) for x in column]
        for header, column in table.items()
    }
    return rounded | (crs_column(placed, len(next(iter(rounded.values())))) if placed else {})


def _five_digits(value: float) -> float:
    return float(f"{value:.5g}") if isinstance(value, float) else value
