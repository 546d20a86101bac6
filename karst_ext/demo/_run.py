"""Survey the site, interpret its files as a user would, and compare the answer with the truth."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .. import fdem, interpretation, inversion, io, quality, report
from . import _site as site
from ._figure import draw_overview


def run(folder: Path, seed: int) -> Iterator[str]:
    """Do the work, and yield what there is to say as it goes."""
    yield "Surveying a made-up hillside..."
    site.write_survey(folder, seed)

    yield "Interpreting the resistivity line..."
    readings = folder / site.FILES["ert"]
    checked = quality.assess(io.read_ert(readings))
    found = interpretation.interpret(checked.data)
    image = inversion.invert(checked.data, polarisation=False)
    yield f"\n{report.summary(found)}\n\nAgainst the truth:"
    yield from (f"  {verdict}" for verdict in _verdicts(found, seed))
    yield f"  {_soil_from_fdem(folder, seed)}"

    report.write_html(
        folder / "report.html",
        found,
        title="A made-up hillside",
        checked=checked,
        image=image,
        inputs=[readings],
        command=f"karst-ext demo --seed {seed}",
    )
    for name in "holes.csv", "holes.geojson":
        report.write_holes(folder / name, found)
    draw_overview(folder / "overview.png", seed, image, found)


def _verdicts(found: interpretation.Interpretation, seed: int) -> Iterator[str]:
    """What each proposed hole would meet, what none would, and the error in the depth to rock."""
    missed = dict.fromkeys(site.bodies())
    for number, hole in enumerate(found.bodies, 1):
        if hole in found.holes:
            name, depth = _first_met(hole, seed)
            missed.pop(name, None)
            yield f"Hole {number} " + (f"meets the {name} at {depth:.1f} m." if name else "is dry.")
    yield from (f"No hole meets the {name}." for name in missed)
    x = np.arange(0.0, site.LENGTH)
    yield _depth_verdict(
        "the resistivity line",
        site.depth_to_rock(x, seed),
        found.depth_to_rock(x),
        *found.depth_to_rock_interval(x),
    )


def _first_met(hole: interpretation.FoundBody, seed: int) -> tuple[str, float]:
    depths = np.arange(float(site.depth_to_rock(hole.distance, seed)), hole.drill_to, 0.05)
    x = np.full(len(depths), hole.distance)
    for name, (shape, _) in site.bodies().items():
        if (inside := shape.contains(np.column_stack([x, site.elevation(x) - depths]))).any():
            return name, depths[inside][0]
    return "", np.nan


def _soil_from_fdem(folder: Path, seed: int) -> str:
    soil = fdem.invert_layers(io.read_fdem(folder / site.FILES["fdem"]), n_layers=2)
    assert soil.depth_std is not None
    x, depth = soil.survey.distance, soil.depths[:, 0]
    truth = site.depth_to_rock(x, seed)
    columns = {"depth (m)": depth, "depth std (m)": soil.depth_std[:, 0], "true depth (m)": truth}
    io.write_table(folder / "soil-depth.csv", {"x (m)": x} | columns)
    low, high = soil.depth_interval(0.95)
    return _depth_verdict("the conductivity meter", truth, depth, low[:, 0], high[:, 0])


def _depth_verdict(
    source: str, truth: site.Floats, depth: site.Floats, low: site.Floats, high: site.Floats
) -> str:
    return (
        f"Depth to rock from {source} is typically off by {np.median(abs(depth / truth - 1)):.0%}, "
        f"and {np.mean((low < truth) & (truth < high)):.0%} of its intervals hold the truth."
    )
