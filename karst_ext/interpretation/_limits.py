"""The smallest cave that a survey would have found, by place and depth."""

from dataclasses import dataclass

import numpy as np

from .._checks import FloatArray
from ._caves import Cave
from ._posterior import Posterior
from ._scan import linear_change, placed, responses, shares_of

#: A cave reaches even odds when it stands about this many standard deviations out of noise and
#: the ground's variation. 1.28 more finds it nine times in ten.
_EVEN_ODDS = 4.0
_NEEDED = _EVEN_ODDS + 1.28
#: Trial diameters, as shares of the roof's depth plus a spacing.
_DIAMETERS = np.geomspace(0.15, 2.4, 7)
#: The trial depths; and in spacings, the step between trial places and their margin from the ends.
_N_ROOFS, _SPACINGS_APART, _MARGIN = 10, 4, 2


@dataclass(frozen=True, eq=False)
class DetectionLimits:
    """Diameters of round caves in m, by fill (wet, then air), place and depth of the roof."""

    places: FloatArray
    roofs: FloatArray
    diameters: FloatArray


def detection_limits(posterior: Posterior) -> DetectionLimits:
    """From the readings' linear response to trial caves, against the fitted noise and media."""
    model, rock = posterior.model, posterior.at.values.rock.real
    extent, spacing = model.extent, model.extent.spacing
    margin, narrowest = _MARGIN * spacing, np.min(extent.high - extent.low)
    step = min(_SPACINGS_APART * len(extent.low) * spacing, max(narrowest / 2 - margin, margin))
    places = extent.places(step, margin)
    cover = np.median(model.depth_to_rock(posterior.parameters, places))
    roofs = cover + np.geomspace(spacing / 4, extent.depth, _N_ROOFS)
    sizes = np.outer(roofs + spacing, _DIAMETERS)
    wet, air = (Cave.expected(extent, is_air) for is_air in (False, True))
    batches = [
        placed(wet.sized(roof, size, size), places)
        for roof, some in zip(roofs, sizes, strict=True)
        for size in some
    ]
    shares = shares_of(wet, batches, model.cells)
    powers = responses(posterior, shares, False, model.n_ground)[1][0]
    host = shares @ rock / np.maximum(shares.sum(axis=1), 1e-12)
    contrasts = np.abs([linear_change(body, host) for body in (wet, air)])
    scores = (contrasts * np.sqrt(powers)).reshape(2, *sizes.shape, -1).transpose(0, 3, 1, 2)
    logs = np.log(np.maximum.accumulate(scores, axis=-1) + 1e-9)
    diameters = np.empty(logs.shape[:-1])
    for index in np.ndindex(diameters.shape):
        found = np.interp(np.log(_NEEDED), logs[index], np.log(sizes[index[-1]]), right=np.inf)
        diameters[index] = np.exp(found)
    return DetectionLimits(places, roofs, diameters)
