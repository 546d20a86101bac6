"""The anomalies of a combined profile, as tables."""

from typing import Any

import numpy as np

from ..profiling import BodyFit, CombinedProfile, Crossing, Low
from ._tables import Table, crs_column, map_columns

#: So many targets are printed. The table has them all.
_PRINTED = 10


def profile_summary(
    name: str,
    profile: CombinedProfile,
    conductive: bool | None,
    ranks: list[int],
    chances: list[float],
    fits: list[BodyFit],
) -> str:
    """These targets, with any chances in barren rock, and any bodies fitted to the first."""
    lines = [
        "Anomalies only, which soil pockets make too: for places to drill, use karst-ext interpret",
        f"{name}: {_overview(profile, bool(ranks), conductive)}",
    ]
    for row, rank in enumerate(ranks[:_PRINTED]):
        chance = f"; chance in barren rock {chances[row]:.0%}" if chances else ""
        lines.append(f"  {rank + 1}: {profile.targets()[rank]}{chance}")
        lines += [f"     {fit}" for fit in fits[row : row + 1]]
    return "\n".join(lines)


def _overview(profile: CombinedProfile, has_targets: bool, conductive: bool | None) -> str:
    first, last = profile.curves[0].ao, profile.curves[-1].ao
    spacings = f"AO {first:g} m" if first == last else f"AO {first:g} to {last:g} m"
    text = f"{spacings}, noise {profile.relative_error:.1%}\n"
    if has_targets:
        return text + f"Targets (noise alone stays under strength {profile.threshold:.1f}):"
    if not profile.targets() and profile.peak_strength(conductive=conductive) > profile.threshold:
        return text + (
            "No target. The ground does change along the line, but as at a contact, over "
            "thickening soil or beyond the curves' ends: look at the figure."
        )
    return text + "No target stands clear of the noise."


def target_table(profile: CombinedProfile, ranks: list[int]) -> Table:
    """A row for each of these targets."""
    targets = [profile.targets()[rank] for rank in ranks]
    ranges = [target.depth_range or (np.nan, np.nan) for target in targets]
    return {
        "rank": [rank + 1 for rank in ranks],
        "x (m)": [round(target.x, 2) for target in targets],
        "x std (m)": [round(target.x_std, 2) for target in targets],
        "kind": ["conductive" if target.conductive else "resistive" for target in targets],
        "strength": [round(target.strength, 1) for target in targets],
        "depth from (m)": [round(top, 1) for top, _ in ranges],
        "depth to (m)": [round(bottom, 1) for _, bottom in ranges],
        # Spelled out, since a spreadsheet would run +x as a formula.
        "dip direction": [
            way if (way := target.dip_direction) == "undetermined" else f"toward {way}"
            for target in targets
        ],
        "crossings": [len(target.crossings) for target in targets],
        "synchronous lows": [len(target.lows) for target in targets],
    } | _on_map(profile, [target.x for target in targets])


def fitted_columns(fits: list[BodyFit], n_rows: int) -> Table:
    table: Table = {"fitted shape": [fit.shape for fit in fits]}
    units = {"x": "m", "depth": "m", "size": "m", "resistivity": "ohm m", "dip": "deg"}
    for name, unit in units.items():
        factor = np.degrees(1.0) if name == "dip" else 1.0
        for field in (name, f"{name}_std"):
            header = f"fitted {field.replace('_', ' ')} ({unit})"
            table[header] = [round(factor * getattr(fit, field), 2) for fit in fits]
    table["fitted chi2"] = [round(fit.chi2, 2) for fit in fits]
    return {header: column + [None] * (n_rows - len(fits)) for header, column in table.items()}


def crossing_table(profile: CombinedProfile) -> Table:
    ranks: dict[Any, int] = {
        mark: rank
        for rank, target in reversed(list(enumerate(profile.targets(), 1)))
        for mark in (*target.crossings, *target.lows)
    }
    clear: list[Crossing | Low] = [*profile.crossings(), *profile.lows()]
    marks = sorted(dict.fromkeys([*clear, *ranks]), key=lambda mark: (mark.ao, mark.mn, mark.x))
    return {
        "AO (m)": [mark.ao for mark in marks],
        "MN (m)": [mark.mn for mark in marks],
        "x (m)": [round(mark.x, 2) for mark in marks],
        "kind": [_kind(mark) for mark in marks],
        "apparent resistivity (ohm m)": [float(f"{mark.resistivity:.4g}") for mark in marks],
        "strength": [round(mark.strength, 1) for mark in marks],
        "target": [ranks.get(mark) for mark in marks],
    } | _on_map(profile, [mark.x for mark in marks])


def _on_map(profile: CombinedProfile, distances: list[float]) -> Table:
    scheme = profile.data.scheme
    return map_columns(scheme, np.array(distances)) | crs_column(scheme, len(distances))


def _kind(mark: Crossing | Low) -> str:
    if isinstance(mark, Low):
        return "synchronous low"
    return "normal crossing" if mark.conductive else "reverse crossing"
