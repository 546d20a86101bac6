"""From resistivity data to a model, in one call."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from tqdm import tqdm

from .. import _checks
from .._checks import BoolArray, FloatArray
from .._progress import progress_bar
from ..ert import Data
from ..meshes import Grid
from ..priors import (
    Prior,
    Reference,
    checked_options,
    checked_prior,
    polarisation_reference,
    reference_on,
    restricted,
)
from . import _screening
from ._image import Image
from ._imaging import Settings, images_of
from ._mesh import chosen_grid, thinned
from ._result import Result, result_of
from ._warnings import warn_of_fit
from ._windows import joined, windows_of


def invert(
    data: Data,
    prior: Prior | None = None,
    *,
    regularization: str = "smooth",
    robust: bool = False,
    polarisation: bool = True,
    relative_error: ArrayLike | None = None,
    prior_weight: float = 1.0,
    smoothing: str = "model",
    smoothing_weight: float | None = None,
    vertical_weight: float = 1.0,
    cell_size: float | None = None,
    depth: float | None = None,
    start: float | None = None,
    max_iterations: int = 25,
    max_readings: int | None = None,
    progress: bool = False,
) -> Result:
    """Invert resistivity and IP data to their noise level, guided by what is known of the ground.

    The method is Gauss-Newton with a line search, on our own solvers; it needs neither framework.
    ``karst_ext.simpeg.invert_ert`` and ``karst_ext.pygimli.invert_ert`` are other names for it.

    Parameters
    ----------
    data : karst_ext.ert.Data
        Electrodes on one straight line give a 2D section, and others a 3D model. Phases and
        chargeabilities give images of their own. Missing readings are left out, and with a warning
        so are outliers and those of the wrong sign. See `karst_ext.quality.assess` for raw data.
    prior : karst_ext.priors.Prior, optional
        In the electrodes' coordinates. Without one, the model is only smooth.
    regularization : {"smooth", "blocky"}, default "smooth"
        Whether the squares of the model's jumps are kept small, or their square roots. The second
        gives sharp contacts between uniform units.
    robust : bool, default False
        Whether readings that fit badly are given less weight, by Huber's misfit. That suits
        noise with heavy tails, but weakens bodies that only a few readings see. Gross outliers are
        left out either way.
    polarisation : bool, default True
        False leaves phases and chargeabilities alone.
    relative_error : float or (n_data,) array, optional
        Errors to hold to. By default the data's own, but at least 0.005, or 0.03 if they state
        none; and if those cannot be met, larger ones that are estimated from the data.
    prior_weight : float, default 1
        The weight of the reference model, eta in Wang et al. (2016). At 1 the evidence counts as
        its errors say; 0 turns the prior off.
    smoothing : {"model", "step"}, default "model"
        What smoothing acts on. ``"step"`` is the equation of Wang et al. (2016).
    smoothing_weight : float, optional
        A fixed lambda for resistivity. By default the discrepancy principle chooses it at each
        step, to end at chi2 = 1.
    vertical_weight : float, default 1
        Vertical smoothing relative to horizontal. Below 1 favours layers.
    cell_size : float, optional
        The cells' width in m. By default half an electrode spacing, or more in a large survey, so
        that it fits the memory. In 3D they widen between lines that are far apart.
    depth : float, optional
        Of the model, in m. By default twice the deepest reading's median depth.
    start : float, optional
        The uniform start model in ohm m. By default the median that the data give.
    max_iterations : int, default 25
        The most Gauss-Newton steps for each image.
    max_readings : int, optional
        Invert a fixed random sample of so many: for a first look, or to keep within the limits.
    progress : bool, default False
        Whether to show a progress bar.

    Returns
    -------
    Result
        The model, its fit to the data, and its appraisal.

    Warns
    -----
    ContradictionWarning
        For each piece of evidence that the data contradict.
    UserWarning
        If readings are left out, or the errors cannot be met.

    References
    ----------
    Wang et al. (2016), doi:10.11779/CJGE201609016, for the reference model.

    Constable, Parker and Constable (1987), doi:10.1190/1.1442303, for the smoothing weight.

    Loke, Acworth and Dahlin (2003), doi:10.1071/EG03182, for blocky models.

    Oldenburg and Li (1994), doi:10.1190/1.1443692, for polarisation.
    """
    checked_options(prior_weight, smoothing, "prior_weight")
    _checks.choice("regularization", regularization, ("smooth", "blocky"))
    fixed_weight = _checks.optional_positive("smoothing_weight", smoothing_weight)
    settings = Settings(
        is_blocky=regularization == "blocky",
        is_robust=bool(robust),
        smooths_steps=smoothing == "step",
        raises_errors=relative_error is None and fixed_weight is None,
        polarisation=bool(polarisation),
        prior_weight=prior_weight,
        vertical_weight=_checks.positive_number("vertical_weight", vertical_weight),
        start=_checks.optional_positive("start", start),
        max_iterations=_checks.count("max_iterations", max_iterations),
        weights={"resistivity": fixed_weight} if fixed_weight else {},
    )
    known = thinned(_screening.measured(data), max_readings)
    errors = _screening.errors(data, relative_error)
    prior = checked_prior(prior)
    guide = prior if prior_weight else Prior()
    grid = chosen_grid(data.scheme.subset(known), guide, cell_size, depth)
    reference = reference_on(guide, grid.mesh, grid.line)
    with progress_bar(progress, "Inverting", None, "iteration") as bar:
        images = imaged(data, known, errors, grid, reference, settings, bar)
    return result_of(data, prior, images)


def imaged(
    data: Data,
    known: BoolArray,
    errors: FloatArray,
    grid: Grid,
    reference: Reference,
    settings: Settings,
    bar: tqdm,
) -> dict[str, Image]:
    """Invert the ``known`` readings, of a long line a stretch at a time, and warn of faults."""
    readings, errors = data.subset(known), errors[known]
    windows = windows_of(readings.scheme, grid)
    if len(windows) == 1:
        images = images_of(readings, errors, grid, reference, settings, bar)
    else:
        parts = []
        for window in windows:
            stretch, local = readings.subset(window.rows), restricted(reference, grid, window.grid)
            parts.append(images_of(stretch, errors[window.rows], window.grid, local, settings, bar))
        references = {"resistivity": reference} | {
            quantity: polarisation_reference(reference, quantity, grid)
            for quantity in sorted({name for part in parts for name in part} - {"resistivity"})
        }
        images = joined(parts, windows, readings.scheme, grid, references, settings.is_robust)
    for image in images.values():
        warn_of_fit(image, readings.scheme)
    return {quantity: _with_gaps(image, known) for quantity, image in images.items()}


def _with_gaps(image: Image, known: BoolArray) -> Image:
    """With a row again for each reading that has no value."""
    columns = {}
    for name in ("observed", "predicted", "errors", "stated_errors", "used"):
        columns[name] = np.full(len(known), False if name == "used" else np.nan)
        columns[name][known] = getattr(image, name)
    return replace(image, **columns)  # type: ignore[arg-type]
