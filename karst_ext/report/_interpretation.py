"""An interpretation as tables, a figure and plain sentences."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import plot
from .._checks import FloatArray
from ..interpretation import FoundBody, Interpretation, elevations_of, stations_of
from ..inversion import Result
from ._tables import Table, crs_column, map_columns

#: The depths of roofs for which the smallest cave is given, in spacings below the typical rockhead.
_ROOFS = np.array([0.5, 1, 1.5, 2.5, 3.5, 5, 7])


def interpretation_summary(found: Interpretation) -> list[str]:
    """The answer in lines: doubts, holes, other bodies, rock, and what could be missed."""
    lines = [f"In doubt: {doubt}." for doubt in found.doubts]
    if not found.holes:
        lines.append("No hole is proposed: no cave or fracture zone is more likely than not.")
    for rank, body in enumerate(found.bodies, 1):
        lines += _described(found, rank, body)
    x = stations_of(found)
    depths, (low, high) = found.depth_to_rock(x), found.depth_to_rock_interval(x)
    lines.append(
        f"Depth to rock: {depths.min():.1f} to {depths.max():.1f} m, typically "
        f"{np.median(depths):.1f} m ({np.median(low):.1f} to {np.median(high):.1f})."
    )
    roofs = _roofs(found)[[0, 2, 4]]
    for fill, words in ("water", "clay- or water-filled"), ("air", "air-filled"):
        sizes = (
            (f"under {size:.1f} m across" if size < np.inf else "of any size") + f" at {roof:g} m"
            for roof, size in zip(roofs, found.smallest_cave(roofs, fill), strict=True)
        )
        text = (
            f"{', '.join(sizes)} deep"
            if found.smallest_cave(roofs[0], fill) < np.inf
            else "of any size"
        )
        lines.append(f"Could be missed: {words} caves {text}.")
    phases = "" if np.isnan(found.phase_misfit) else f", IP to {1e3 * found.phase_misfit:.2g} mrad"
    lines.append(f"{found.used.sum()} readings are fitted to {found.misfit:.1%}{phases}.")
    return lines


def found_body_table(found: Interpretation) -> Table:
    """A row for each body, with 95% intervals."""
    bodies = found.bodies
    table: Table = {
        "rank": list(range(1, len(bodies) + 1)),
        "proposed": [int(body in found.holes) for body in bodies],
        "probability": [round(body.probability, 2) for body in bodies],
        "kind": [body.kind for body in bodies],
        "fill": [body.fill for body in bodies],
    }
    is_line = found.scheme.is_line
    places = np.array([body.distance if is_line else (body.x, body.y) for body in bodies])
    table |= _positions(found, places.reshape((-1,) if is_line else (-1, 2)))
    table["drill to (m)"] = [round(body.drill_to, 1) for body in bodies]
    lengths = (
        ("distance", "roof", "floor", "width")
        if is_line
        else ("x", "y", "roof", "floor", "width", "length")
    )
    units = dict.fromkeys(lengths, ("m", 1.0))
    units |= {"resistivity": ("ohm m", 1.0), "phase": ("mrad", 1e3), "dip": ("deg", 180 / np.pi)}
    for name, (unit, factor) in units.items():
        rows = [(getattr(body, name), *body.interval(name)) for body in bodies]
        columns = (factor * np.reshape(rows, (-1, 3)).T).round(2)
        for ending, column in zip(("", " low", " high"), columns, strict=True):
            table[f"{name}{ending} ({unit})"] = column
    return table | {"known from": [body.source for body in bodies]}


def rockhead_table(found: Interpretation) -> Table:
    """Depth to rock under a line's electrodes and between, or over an area, with 95% intervals."""
    x = stations_of(found)
    low, high = found.depth_to_rock_interval(x)
    depths = {"": found.depth_to_rock(x), " low": low, " high": high}
    return _positions(found, x) | {f"depth to rock{k} (m)": v.round(2) for k, v in depths.items()}


def smallest_cave_table(found: Interpretation) -> Table:
    """The diameter that would have been found, by depth. A gap means none would."""
    roofs = _roofs(found)
    table: Table = {"roof (m)": roofs}
    for fill, name in ("water", "clay or water"), ("air", "air"):
        sizes = found.smallest_cave(roofs, fill)
        table[f"diameter with {name} (m)"] = np.where(np.isinf(sizes), np.nan, sizes.round(1))
    return table


def interpretation_figure(found: Interpretation, image: Result | None, title: str) -> Figure:
    """The section and what could be missed, over the smooth image if there is one."""
    if not found.scheme.is_line:
        return _area_figure(found, image, title)
    spans = np.ptp(found.mesh.nodes, axis=0)
    height = float(np.clip(10 * spans[1] / spans[0], 1.8, 5.0)) + 1.0
    figure, panels = plt.subplot_mosaic(
        "AC" if image is None else "AC;B.",
        figsize=(13, height * (1 if image is None else 2) + 0.5),
        layout="constrained",
        width_ratios=(4.5, 1),
    )
    section = plot.interpretation(found, ax=panels["A"])
    section.set_title(title, loc="left", parse_math=False)
    plot.smallest_cave(found, ax=panels["C"])
    if image is not None:
        _beside(section, plot.inversion(image, ax=panels["B"]))
    return figure


def _area_figure(found: Interpretation, image: Result | None, title: str) -> Figure:
    """A map and a perspective, over the section through the likeliest body."""
    figure, panels = plt.subplot_mosaic(
        "MMPP;AAAC" + ";BBB." * (image is not None),
        figsize=(13, 8.0 if image is None else 11.0),
        layout="constrained",
        per_subplot_kw={"P": {"projection": "3d"}},
    )
    trace = plot.default_trace(found)
    plot.rockhead_map(found, ax=panels["M"]).set_title(title, loc="left", parse_math=False)
    panels["M"].plot(*trace.T, color="white", linestyle="--", linewidth=1)
    plot.chambers(found, ax=panels["P"])
    section = plot.interpretation(found, ax=panels["A"])
    section.set_title("The section along the dashed line", loc="left")
    plot.smallest_cave(found, ax=panels["C"])
    if image is not None:
        _beside(section, plot.inversion(image, ax=panels["B"], along=trace))
    return figure


def _beside(section: Axes, smooth: Axes) -> None:
    smooth.set(xlim=section.get_xlim(), ylim=section.get_ylim(), title="")
    smooth.set(xlabel=section.get_xlabel(), ylabel=section.get_ylabel())
    smooth.set_title("The smooth image of the same readings", loc="left")


def _described(found: Interpretation, rank: int, body: FoundBody) -> list[str]:
    place = f"{body.distance:.1f} m along the line"
    if not found.scheme.is_line:
        place = f"x {body.x:.1f}, y {body.y:.1f}"
    elif found.scheme.is_on_map:
        place += f" (E {body.x:.1f}, N {body.y:.1f})"
    what = f"{body.kind} with {body.fill}, probability {body.probability:.0%}"
    if body.source:
        return [f"{rank}. Known from {body.source}: {body.kind} with {body.fill} at {place}."]
    if body not in found.holes:
        return [f"{rank}. Less likely than not: {what}, at {place}, roof {body.roof:.1f} m."]
    ranges = [
        "{} {:.1f} m ({:.1f} to {:.1f})".format(name, getattr(body, name), *body.interval(name))
        for name in ("roof", "floor", "width")
        if name != "floor" or body.kind == "cave"
    ]
    return [
        f"{rank}. Drill at {place}, to {body.drill_to:.0f} m: {what}.",
        f"   {', '.join(ranges).capitalize()}.",
    ]


def _roofs(found: Interpretation) -> FloatArray:
    roofs = np.median(found.depth_to_rock(stations_of(found))) + found.scheme.spacing * _ROOFS
    return roofs.round(int(found.scheme.spacing < 2))


def _positions(found: Interpretation, places: FloatArray) -> Table:
    """Distance along a line, map coordinates where there are any, and the ground's elevation."""
    scheme = found.scheme
    if scheme.is_line:
        table = {"distance (m)": places.round(2)} | map_columns(scheme, places)
    else:
        table = {"x (m)": places[:, 0].round(2), "y (m)": places[:, 1].round(2)}
    table["elevation (m)"] = elevations_of(found, places).round(2)
    return table | crs_column(scheme, len(places))
