"""From data at several frequencies to sections of a spectrum's parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import BoolArray, FloatArray
from .._errors import InputError, argument
from .._progress import progress_bar
from ..ert import Data, merge_schemes
from ..meshes import Mesh
from ..priors import Prior, checked_prior, reference_on
from ..spectra import ColeCole, Spectrum, checked_fixed, checked_model, fit_many
from . import _screening
from ._imaging import Settings
from ._invert import imaged
from ._mesh import chosen_grid
from ._result import Result, grid_of, image_of, result_of, values_at

#: How far a cell's amplitude and phase stray between frequencies for other reasons than its
#: spectrum, as a share of each. They are a judgement, which examples/ert_spectra.py bears out.
_AMPLITUDE_SCATTER, _PHASE_SCATTER = 0.05, 0.1


@dataclass(frozen=True, eq=False)
class SpectralResult:
    """A spectrum's parameters in each cell. `invert_spectra` makes it.

    Attributes
    ----------
    parameters : dict of str to (n_cells,) array
        Those that were not fixed, in SI units. Like any smooth image they understate small bodies.
    undetermined : dict of str to (n_cells,) array of bool
        Where each should not be interpreted: the phases are poorly covered, or its 95% interval
        spans a factor of ten or, for a chargeability or an exponent, a third.
    chi2 : (n_cells,) array
        Of the model against each cell's spectrum.
    results : tuple of Result
        The images at each frequency, the lowest first.
    """

    parameters: dict[str, FloatArray]
    undetermined: dict[str, BoolArray]
    chi2: FloatArray
    results: tuple[Result, ...]

    def __repr__(self) -> str:
        return f"SpectralResult({self.mesh!r}, {', '.join(self.parameters)})"

    @property
    def mesh(self) -> Mesh:
        """The cells, which all frequencies share, as in `Result.mesh`."""
        return self.results[0].mesh

    def parameter_at(self, name: str, points: ArrayLike) -> FloatArray:
        """Read one parameter at any points.

        Parameters
        ----------
        name : str
            One of the keys of ``parameters``.
        points : (..., 3) or (..., 2) array
            Positions in m: x, y, z, or for a line also distance and z.

        Returns
        -------
        (...) array
            In SI units, and NaN where it is undetermined. Points off the mesh are treated as by
            `Result.resistivity_at`.
        """
        values = self.parameters[_checks.choice("name", name, self.parameters)]
        known = np.where(self.undetermined[name], np.nan, values)
        return values_at(grid_of(self.results[0]), known, points)


def invert_spectra(
    data: Sequence[Data],
    model: type[Spectrum] = ColeCole,
    prior: Prior | None = None,
    *,
    fixed: Mapping[str, float] | None = None,
    regularization: str = "smooth",
    cell_size: float | None = None,
    depth: float | None = None,
    progress: bool = False,
) -> SpectralResult:
    """Image complex resistivity at each frequency, and fit a spectrum to each cell.

    The frequency with the clearest phases sets the smoothing for all, so that a body is blurred
    alike at each and its spectrum keeps its shape.

    Parameters
    ----------
    data : list of karst_ext.ert.Data
        Complex, one for each frequency. They need not have the same readings.
    model : type, optional
        The class `~karst_ext.spectra.ColeCole`, which is the default, or
        `~karst_ext.spectra.Fractal`.
    prior : karst_ext.priors.Prior, optional
        It holds at every frequency.
    fixed : dict, optional
        Values to hold in all cells, by name. Field data leave most of the Fractal model's open.
    regularization : {"smooth", "blocky"}, default "smooth"
        As in `invert`.
    cell_size, depth : float, optional
        The cells' width and the model's depth in m, as in `invert`.
    progress : bool, default False
        Whether to show a progress bar on standard error.

    Returns
    -------
    SpectralResult
        The parameters of each cell, and the images at each frequency.
    """
    held = checked_fixed(checked_model(model), fixed)
    sets = _checked_sets(data, len(model.parameter_names()) - len(held))
    _checks.choice("regularization", regularization, ("smooth", "blocky"))
    prior, known = checked_prior(prior), [_screening.measured(one) for one in sets]
    scheme = merge_schemes([one.scheme.subset(rows) for one, rows in zip(sets, known, strict=True)])
    distinct = np.unique(scheme.abmn, axis=0, return_index=True)[1]
    grid = chosen_grid(scheme.subset(distinct), prior, cell_size, depth)
    reference = reference_on(prior, grid.mesh, grid.line)

    settings, found = Settings(is_blocky=regularization == "blocky"), {}
    with progress_bar(progress, "Inverting", None, "iteration") as bar:
        for number in np.argsort([-_clarity(one) for one in sets]):
            one, errors = sets[number], _screening.errors(sets[number], None)
            images = imaged(one, known[number], errors, grid, reference, settings, bar)
            found[number] = result_of(one, prior, images)
            weights = {quantity: image.smoothing_weight for quantity, image in images.items()}
            settings = replace(settings, weights=weights)
    results = tuple(found[number] for number in range(len(sets)))

    polarised = [image_of(result, "phase") for result in results]
    amplitudes = np.transpose([result.resistivity for result in results])
    phases = np.nan_to_num(np.transpose([image.values for image in polarised]))
    noise = [np.median(image.errors[image.used]) for image in polarised]
    stds = np.full(phases.shape, _AMPLITUDE_SCATTER), np.hypot(_PHASE_SCATTER * phases, noise)
    frequency, spectra = np.array([one.frequency for one in sets]), amplitudes * np.exp(1j * phases)
    parameters, wide, chi2 = fit_many(model, frequency, spectra, np.hstack(stds), held)
    unseen = np.mean([image.poorly_covered for image in polarised], axis=0) > 0.5
    return SpectralResult(parameters, {name: wide[name] | unseen for name in wide}, chi2, results)


def unit_of(name: str) -> str:
    """That of a spectrum's parameter, if it has one."""
    return "s" if name.startswith("tau") else "ohm m" if name == "rho0" else ""


def _clarity(data: Data) -> float:
    """The typical phase over its error, where that is stated."""
    values, errors = _screening.polarisation_readings(data, "phase")
    return float(np.nanmedian(-values / (1.0 if data.phase_error is None else errors)))


def _checked_sets(data: Sequence[Data], n_free: int) -> list[Data]:
    sets = [data] if isinstance(data, Data) else list(data)
    for one in sets:
        _checks.instance("data", one, Data, cure="give a list, with one for each frequency")
        if not one.frequency or "phase" not in _screening.polarisations(one):
            raise InputError(f"each of {argument('data')} must have phases and a frequency above 0")
    if len({one.frequency for one in sets}) < len(sets):
        raise InputError("two of the data have the same frequency: merge them with quality.assess")
    if 2 * len(sets) <= n_free:
        raise InputError(
            f"{len(sets)} frequencies are too few for {n_free} parameters: measure at least "
            f"{n_free // 2 + 1}, or hold some with {argument('fixed')}"
        )
    return sorted(sets, key=lambda one: one.frequency)
