"""The tables and summary of an FDEM survey."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from .. import fdem
from .._checks import FloatArray
from ..fdem import Section, Survey
from ._tables import Table

#: The relative standard deviation past which a depth's 95% interval spans a factor of seven.
_LOOSE = 0.5
_MAX_HOLES_SHOWN = 30


def gives_depth(layers: Section) -> bool:
    """Whether these layers explain enough of the survey for their depths to be shown."""
    return bool(layers.flagged.mean() <= 0.5)


def fdem_summary(layers: Section, smooth: Section, notes: Sequence[str] = ()) -> str:
    """A few lines on what was done, on the result, and on how far to trust it."""
    survey, good = layers.survey, ~layers.flagged
    lines = [f"{len(survey)} soundings, {len(survey.coils)} coils"]
    if survey.crs:
        lines[0] += f", in {survey.crs}"
    lines += [f"{note[0].upper()}{note[1:]}." for note in survey.corrections]
    lines += [*notes, _calibration_line(layers)]
    if gives_depth(layers):
        lines += _depth_lines(layers)
    else:
        lines.append("No depth is given, since most soundings are flagged.")
    misfits = [np.nanmedian(section.relative_misfit) for section in (layers, smooth)]
    lines.append(
        f"Median misfit {misfits[0]:.1%} in layers and {misfits[1]:.1%} smooth; "
        f"depth of investigation about {np.nanmedian(smooth.depth_of_investigation):.1f} m"
    )
    if not good.all():
        lines.append(f"Soundings flagged, since these layers cannot explain them: {np.sum(~good)}")
    if misfits[0] > 0.05:
        lines.append(
            "The misfit is high, so treat the depths with care: check the height and "
            "--calibration, or try more --n-layers."
        )
    return "\n".join(lines + _auger_lines(layers))


def fdem_meter_notes(survey: Survey, calibration: str | None) -> list[str]:
    """What is assumed of this meter that its maker has not confirmed."""
    spacings, notes = {coil.spacing for coil in survey.coils}, []
    if spacings == _spacings("gem-2"):
        notes.append(
            "The GEM-2 is modelled with its bucking coil; --instrument gem-2 is a plain pair."
            if survey.coils[0].bucking
            else "The GEM-2 is modelled as a plain pair of coils; --instrument gem-2-bucked "
            "counts its bucking coil."
        )
    six = _spacings("cmd-mini-explorer-6l")
    if spacings <= six and str(calibration).lower().startswith("f-"):
        notes.append(
            "The six-coil Mini-Explorer's factors are not the maker's: they match those that "
            "EMagPy reverse-engineered."
        )
    return notes


def _spacings(instrument: str) -> set[float]:
    return {coil.spacing for coil in fdem.instrument(instrument, 0.0)}


def _calibration_line(layers: Section) -> str:
    if (found := layers.calibration) is None:
        return "The meter is taken as calibrated."
    if layers.bias is None:
        return (
            "The readings show no error of calibration, but the intervals allow for one; "
            "--calibrated says that there is none."
        )
    return f"Calibration found: {found}. The intervals allow for its uncertainty."


def _depth_lines(layers: Section) -> list[str]:
    good = ~layers.flagged
    values = (f"{value:.3g}" for value in 1e3 * np.median(layers.conductivity[good], axis=0))
    lines = [f"Median conductivity, from the top: {' over '.join(values)} mS/m"]
    for depth, std in zip(layers.depths[good].T, np.asarray(layers.depth_std)[good].T, strict=True):
        low, middle, high = np.percentile(depth, [5, 50, 95])
        lines.append(
            f"Interface at {middle:.2f} m (90% of soundings from {low:.2f} to {high:.2f} m), "
            f"with a standard deviation of about {np.median(std):.2f} m"
        )
        if np.median(std / depth) > _LOOSE:
            lines.append("The readings hardly fix that depth: give --augers or --conductivity.")
    if (deep := np.sum(layers.depths[good, -1] > layers.depth_of_investigation[good])) > 0:
        lines.append(f"Soundings with an interface past the depth of investigation: {deep}")
    return lines


def _auger_lines(layers: Section) -> list[str]:
    if (check := layers.augers) is None:
        return []
    lines = []
    for index in np.flatnonzero(np.isfinite(check.left_out).any(axis=0)):
        measured = check.measured[:, index]
        models = check.fitted, check.left_out, check.meter_alone
        misses = np.transpose([depths[:, index] - measured for depths in models])
        which = "" if len(check.widening) == 1 else f" at interface {index + 1}"
        lines.append(f"Each auger's depth{which}, and the model's less that, in m:")
        lines.append("  hole   depth  residual  hole left out  meter alone")
        for row in np.flatnonzero(np.isfinite(misses[:, 1]))[:_MAX_HOLES_SHOWN]:
            lines.append(
                "{:6} {:7.2f} {:+z9.2f} {:+z14.2f} {:+z12.2f}".format(
                    row + 1, measured[row], *misses[row]
                )
            )
        lines.append(
            "   RMS {:17.2f} {:14.2f} {:12.2f}".format(*np.nanmean(misses**2, axis=0) ** 0.5)
        )
        factor = check.widening[index]
        lines.append(
            f"The intervals were widened {factor:.2f} times, to hold the holes when left out."
            if factor > 1
            else "The intervals hold the holes when each is left out."
        )
    return lines


def fdem_tables(layers: Section, smooth: Section, contour: float | None) -> dict[str, Table]:
    """The tables of both inversions, by the endings of their files."""
    tables = {
        "interface.csv": _interface_table(layers, smooth, contour),
        "section.csv": _section_table(smooth),
        "fit.csv": _fit_table(layers, smooth),
    }
    return tables | (
        {"auger_check.csv": _auger_table(layers, layers.augers)} if layers.augers else {}
    )


def _auger_table(layers: Section, check: fdem.AugerCheck) -> Table:
    """Each hole's depths beside the model's."""
    table: Table = {"hole": 1 + np.arange(len(check.places))}
    table |= dict(zip(("x (m)", "y (m)"), check.places.T, strict=True))
    columns = {
        "": check.measured,
        "_fitted": check.fitted,
        "_residual": check.fitted - check.measured,
    }
    columns |= {"_left_out": check.left_out, "_left_out_std": check.left_out_std}
    columns |= {"_meter_alone": check.meter_alone}
    for index in range(check.measured.shape[1]):
        name = depth_name(layers, index)
        table |= {f"{name}{end} (m)": _rounded(v[:, index]) for end, v in columns.items()}
    return table


def depth_name(layers: Section, index: int) -> str:
    """The header of this interface's depth."""
    return "depth" if layers.depths.shape[1] == 1 else f"depth{index + 1}"


def _interface_table(layers: Section, smooth: Section, contour: float | None) -> Table:
    """Each sounding's depths, with their intervals, and its conductivities and misfit."""
    table = _places(layers.survey)
    if layers.depth_std is None or layers.conductivity_std is None:
        raise TypeError("layers must come from invert_layers")
    low, high = layers.depth_interval(0.95)
    for index in range(layers.depths.shape[1]):
        name, given = depth_name(layers, index), 1.0 if gives_depth(layers) else np.nan
        columns = {"": layers.depths, "_std": layers.depth_std, "_low95": low, "_high95": high}
        table |= {f"{name}{end} (m)": _rounded(given * v[:, index]) for end, v in columns.items()}
    for index, pair in enumerate(
        zip(layers.conductivity.T, layers.conductivity_std.T, strict=True)
    ):
        for end, values in zip(("", "_std"), pair, strict=True):
            table[f"conductivity{index + 1}{end} (mS/m)"] = _rounded(1e3 * values)
    if contour is not None:
        table[f"contour_{1e3 * contour:g}_mS_per_m (m)"] = _rounded(smooth.interface(contour))
    return table | _quality(layers)


def _section_table(smooth: Section) -> Table:
    """Each sounding's smooth profile."""
    table = _places(smooth.survey) | _quality(smooth)
    tops = [f"{depth:.3f}" for depth in (0.0, *smooth.depths[0])]
    spans = [
        *(f"{a} to {b} m" for a, b in pairwise(tops)),
        f"below {tops[-1]} m",
    ]
    values = _rounded(1e3 * smooth.conductivity.T)
    return table | {f"{span} (mS/m)": column for span, column in zip(spans, values, strict=True)}


def _fit_table(layers: Section, smooth: Section) -> Table:
    """Each reading, and its prediction by both models."""
    survey = layers.survey
    columns = {" (mS/m)": survey.eca, "_err (mS/m)": layers.error}
    columns |= {"_layers (mS/m)": layers.predicted, "_smooth (mS/m)": smooth.predicted}
    inphase = {
        "": survey.inphase,
        "_layers": layers.predicted_inphase,
        "_smooth": smooth.predicted_inphase,
    }
    if layers.inphase:
        columns |= {f"_inph{end} (ppt)": v for end, v in inphase.items() if v is not None}
    return _places(survey) | {
        f"{coil.name}{end}": _rounded(1e3 * values[:, index])
        for index, coil in enumerate(survey.coils)
        for end, values in columns.items()
    }


def _places(survey: Survey) -> Table:
    names = "x (m)", "y (m)", "elevation (m)"
    return dict(zip(names, survey.locations.round(3).T, strict=False))


def _quality(section: Section) -> Table:
    return {
        "depth_of_investigation (m)": _rounded(section.depth_of_investigation),
        "chi2": _rounded(section.chi2),
        "misfit (%)": _rounded(100 * section.relative_misfit),
        "flagged": section.flagged.astype(int),
    }


def _rounded(values: FloatArray) -> FloatArray:
    return values.round(4)
