"""One anomaly as a cave or a dipping slab, by the interpretation's model of the ground."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .. import ert, interpretation
from ..geology import Ground
from ._search import EquivalentSource

#: The interpretation's kind of body for each shape.
SHAPES = {"cave": "cave", "slab": "fracture zone"}


@dataclass(frozen=True, eq=False)
class BodyFit:
    """A cave or a slab, under uneven soil, that explains one anomaly.

    `CombinedProfile.refine` makes it.

    Attributes
    ----------
    shape : {"cave", "slab"}
        A cave is a level ellipse.
    x, depth : float
        Of a cave's centre, or the middle of a slab's top, in metres; depth is below the surface.
    size : float
        The diameter of a circle of the cave's area, or the slab's true thickness, in metres.
        It trades off against resistivity, and is often poorly known.
    resistivity : float
        Of the body, in ohm m.
    dip : float
        Of a slab, in radians, positive down toward +x. NaN for a cave.
    chi2 : float
        The squared misfit of the curves in units of their noise, for each degree of freedom.
    ground : karst_ext.geology.Ground
        The body under the fitted rockhead, in uniform soil and rock, for
        `karst_ext.ert.simulate` or a plot.
    x_std, depth_std, size_std, resistivity_std, dip_std : float
        Standard deviations in the same units, linearised at the best fit. They allow for uneven
        soil and rock, but not for a body of another shape.
    """

    shape: str
    x: float
    x_std: float
    depth: float
    depth_std: float
    size: float
    size_std: float
    resistivity: float
    resistivity_std: float
    dip: float
    dip_std: float
    chi2: float
    ground: Ground

    def __str__(self) -> str:
        words = ("centre", "diameter") if self.shape == "cave" else ("top", "thickness")
        dip = f", dip {np.degrees(self.dip):.0f} +- {np.degrees(self.dip_std):.1f} deg"
        return (
            f"{self.shape}: x {self.x:.1f} +- {self.x_std:.1f} m, {words[0]} {self.depth:.1f} +- "
            f"{self.depth_std:.1f} m deep, {words[1]} {self.size:.1f} +- {self.size_std:.1f} m"
            f"{dip * (self.shape == 'slab')}, {self.resistivity:.3g} +- "
            f"{self.resistivity_std:.2g} ohm m, chi2 {self.chi2:.2f}"
        )


def fit(
    data: ert.Data,
    noise: float,
    source: EquivalentSource,
    shapes: Sequence[str],
    tick: Callable[[], object],
) -> BodyFit:
    """The best of these shapes for the readings round one anomaly."""
    kinds = {SHAPES[shape]: shape for shape in shapes}
    body = interpretation.single_body(
        data, noise, source.x, source.depth, source.conductive, kinds, tick
    )
    return BodyFit(kinds[body.kind], **body.measures, chi2=body.chi2, ground=body.ground)
