"""Signs that the ground is not soil over rock with a few bodies."""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import minimum_filter

from ._bodies import measures
from ._posterior import Posterior

#: Rock is at least this many times as resistive as its soil.
_LEAST_CONTRAST = 1.5
#: The standard deviation of ln resistivity beyond which the soil or the rock is not one unit.
_ROUGHEST = 0.75
#: Rock that is this many times as resistive as the ground under it, for this many spacings, may be
#: a dry layer within the cover. Of the tuning lines on true rock, one in a hundred does as much.
_PERCHED, _STRETCH = 4.0, 6
#: Noise beyond this share is no instrument's, unless the data themselves state as much.
_NOISIEST, _UNDERSTATED = 0.08, 2.0
#: ln evidence that a further step would still promise, beyond which the fit has failed.
_UNSETTLED = 30.0
#: More than one body in this many spacings, or in four times as many electrodes over an area, is a
#: rock unit.
_CROWDED = 11
#: So is one that is wider than this share of the survey's length, within these numbers of spacings.
_WIDEST = 0.3, 7, 10
#: Evidence that the fit misses by this many standard deviations, in the RMS, disagrees with it.
#: The second is added over the root of its number of rows, so that one row may miss by three.
_CONTRADICTED = 1.5, 1.5


def doubts(posterior: Posterior) -> Iterator[str]:
    """A plain sentence for each."""
    values, model = posterior.at.values, posterior.model
    cells, extent, observations = model.cells, model.extent, posterior.at.observations
    errors = observations.readings.error[observations.amplitudes]
    misfit = np.sqrt(np.mean((posterior.at.residual[posterior.kinds[0]] * errors) ** 2))
    if misfit > _NOISIEST and posterior.levels.noise[0] > _UNDERSTATED:
        yield (
            f"the model fits the readings only to {misfit:.0%}, which is "
            f"{posterior.levels.noise[0]:.1f} times their errors: the positions may be wrong, or "
            "the files be of different lines"
        )

    if posterior.promise > _UNSETTLED:
        yield "the fit did not settle on one model"

    margin = (2 if extent.is_area else 4) * extent.spacing
    seen = extent.holds(cells.plan, margin) & (cells.depth < extent.depth / 2)
    in_soil, in_rock = seen & (values.soil_share > 0.7), seen & (values.soil_share < 0.3)
    if in_rock.sum() < seen.sum() / 10:
        yield "the readings do not reach rock under most of the survey"
        return
    rock = values.rock.real[in_rock]
    if in_soil.any():
        soil = np.median(values.soil.real[in_soil])
        if np.median(rock) - soil < np.log(_LEAST_CONTRAST):
            yield (
                f"the ground is about {np.exp(np.median(rock)):.3g} ohm m under a cover of "
                f"{np.exp(soil):.3g}, which is not conductive soil on resistive rock"
            )
    for name, logs in ("soil", values.soil.real[in_soil]), ("rock", rock):
        if len(logs) and logs.std() > _ROUGHEST:
            low, high = np.exp(np.quantile(logs, [0.05, 0.95]))
            yield (
                f"what it takes for {name} ranges from {low:,.0f} to {high:,.0f} ohm m, which is "
                f"more than one {name}: the ground may be bedded, or change sideways"
            )

    yield from _perched(posterior)

    widths = [measures(own)[2] for body, own in values.bodies() if not body.source]
    if len(widths) > max(extent.size / _CROWDED / (1 + 3 * extent.is_area), 3):
        yield f"it takes {len(widths)} bodies to explain the readings, which is more than a few"
    share, least, most = _WIDEST
    widest = np.clip(share * np.ptp(extent.electrodes, axis=0).max() / extent.spacing, least, most)
    if max(widths, default=0) > widest * extent.spacing:
        yield f"one body is {max(widths):.0f} m wide, which is a layer or a rock unit and no cave"


def _perched(posterior: Posterior) -> Iterator[str]:
    grid, values = posterior.at.observations.solver.grid, posterior.at.values
    cells, extent = posterior.model.cells, posterior.model.extent
    in_rock = extent.holds(cells.plan, 0.0) & (cells.depth < extent.depth / 2)
    in_rock &= values.soil_share < 0.1
    layers = np.where(in_rock, values.weathered_rock.real, np.nan).reshape(grid.shape[::-1])[::-1]
    falls = np.nan_to_num(np.fmax.accumulate(layers) - layers).max(axis=0)
    size = round(_STRETCH * extent.spacing / np.median(np.diff(grid.edges[0])))
    lasting = minimum_filter(falls, size, mode="constant").ravel()
    if lasting.max() > np.log(_PERCHED):
        place = cells.plan[lasting.argmax()]
        where = f"{place[0]:.0f} m along the line"
        if extent.is_area:
            where = "x {:.0f}, y {:.0f}".format(*grid.line.plan(place))
        yield (
            f"about {where}, what it takes for rock lies on ground over {_PERCHED:.0f} times as "
            "conductive: it may be a dry layer in the cover, with the rock far deeper"
        )


def contradicted(posterior: Posterior) -> list[str]:
    """The names of the pieces of evidence that the fit could not honour."""
    names = []
    for constraint in posterior.at.observations.constraints:
        residual = constraint.residual(posterior.at.values)
        count = max(len(residual), 1)
        if np.sqrt(residual @ residual / count) > _CONTRADICTED[0] + _CONTRADICTED[1] / np.sqrt(
            count
        ):
            names.append(constraint.name)
    return list(dict.fromkeys(names))
