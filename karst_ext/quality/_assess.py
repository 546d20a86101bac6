"""From raw readings to data that are fit to invert."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array, BoolArray, FloatArray
from .._errors import InputError, argument
from ..ert import Data, merge
from ._assessment import Assessment
from ._electrodes import suspect_electrodes
from ._error_model import ErrorModel, fitted_model
from ._pairs import Quadrupoles

logger = logging.getLogger(__name__)

#: Fewer pairs fit no error model. So many give a standard deviation to about a quarter.
_FEWEST_PAIRS = 10
#: A pair fails when it differs by more than this many standard deviations: 1 in 370 by chance.
_DISCORDANT = 3.0
#: A smaller reciprocal error is within what modelling adds to a good reading, and blames nothing.
_HARMLESS = 0.02
#: The columns of stated errors, which a merged reading takes the mean of.
_ERRORS = ("relative_error", "phase_error", "chargeability_error")


def assess(
    data: Data | Sequence[Data],
    *,
    min_voltage: float | None = 1e-4,
    max_geometric_factor: float | None = None,
    max_reciprocal_error: float | None = 0.1,
    max_stacking_error: float | None = 0.1,
    drop_electrodes: ArrayLike = (),
) -> Assessment:
    """Drop bad readings, merge reciprocals and repeats, and take the errors from their scatter.

    A merged reading is the mean of its group. It keeps the error of a single reading, because
    pairs show only the part of the error that changes between them.

    Parameters
    ----------
    data : karst_ext.ert.Data, or a list of them
        Of one site and frequency: normal and reciprocal, a roll-along, or several arrays.
    min_voltage : float or None, default 0.0001
        In V, for data that have voltages. None turns this or any other filter off.
    max_geometric_factor : float or None, optional
        In m.
    max_reciprocal_error : float or None, default 0.1
        The difference within a pair of resistances, as a fraction of their mean.
    max_stacking_error : float or None, default 0.1
        As a fraction, for data that have it.
    drop_electrodes : sequence of int, optional
        Zero-based electrodes whose readings are to go, besides those found to be bad.

    Returns
    -------
    Assessment
        Its ``data`` are for `karst_ext.inversion.invert`. Without ten pairs they keep their own
        errors, which the inversion raises if they cannot be met.

    Raises
    ------
    ValueError
        If no reading passes.

    References
    ----------
    LaBrecque et al. (1996), doi:10.1190/1.1443980, for errors from reciprocals.

    Examples
    --------
    >>> from karst_ext.ert import Scheme
    >>> scheme = Scheme([[x, 0] for x in range(4)], [[0, 1, 2, 3], [2, 3, 0, 1]])
    >>> assess(Data(scheme, [99.0, 101.0])).data.apparent_resistivity
    array([100.])
    """
    raw = _one_set(data)
    limit = _fraction("max_reciprocal_error", max_reciprocal_error)
    reasons = _filtered(
        raw,
        _checks.optional_positive("min_voltage", min_voltage or None),
        _checks.optional_positive("max_geometric_factor", max_geometric_factor),
        _fraction("max_stacking_error", max_stacking_error),
        _checked_numbers(drop_electrodes, len(raw.scheme.electrodes)),
    )
    passed = np.flatnonzero(reasons == "")
    _check_any_left(reasons)
    groups = _Groups(raw.subset(passed))
    group, abmn = groups.quadrupoles.group, groups.merged.scheme.abmn

    apart = groups.reciprocal_error > limit
    bad = groups.bad_electrodes(apart)
    touched = np.isin(abmn, bad).sum(axis=1) > 0
    reasons[passed[apart[group]]] = (
        f"differs from its reciprocal or repeat by over {100 * limit:g}%"
    )
    reasons[np.isin(raw.scheme.abmn, bad).any(axis=1)] = "bad electrode"
    _check_any_left(reasons)

    pairs, good = groups.pairs(~touched), ~(touched | apart)
    models = {name: fitted_model(name, *columns) for name, columns in pairs.items()}
    rows, reciprocal_error = np.full(len(raw), -1), np.full(len(raw), np.nan)
    rows[passed] = np.where(good, np.cumsum(good) - 1, -1)[group]
    reciprocal_error[passed] = groups.reciprocal_error[group]
    n_reciprocals = int(groups.quadrupoles.is_reciprocal.sum())
    assessment = Assessment(
        data=groups.with_errors(models).subset(good),
        raw=raw,
        rows=rows,
        reasons=reasons.astype(str),
        reciprocal_error=reciprocal_error,
        n_reciprocals=n_reciprocals,
        n_repeats=int(np.isfinite(groups.reciprocal_error).sum()) - n_reciprocals,
        error_models=models,
        pairs=pairs,
        bad_electrodes=tuple(bad),
    )
    logger.info("%s", assessment)
    return assessment


class _Groups:
    """The mean and the scatter of each quadrupole's resistance and polarisation."""

    def __init__(self, data: Data) -> None:
        self.quadrupoles = quadrupoles = Quadrupoles(data.scheme.abmn)
        first = data.subset(quadrupoles.first)
        factors, amplitude = (
            np.abs(first.scheme.geometric_factors),
            quadrupoles.mean(data.amplitude),
        )
        measured = {"resistance": data.amplitude / factors[quadrupoles.group]}
        if np.iscomplexobj(data.apparent_resistivity):
            measured["phase"] = data.phase
        if data.chargeability is not None:
            measured["chargeability"] = data.chargeability
        self._means = {name: quadrupoles.mean(values) for name, values in measured.items()}
        self._scatter = {name: quadrupoles.scatter(values) for name, values in measured.items()}
        with np.errstate(divide="ignore"):
            self.reciprocal_error = np.abs(quadrupoles.difference(data.amplitude) / amplitude)
        stated: dict[str, Any] = {
            name: quadrupoles.mean(getattr(data, name))
            for name in _ERRORS
            if getattr(data, name) is not None
        }
        turn = np.exp(1j * self._means["phase"]) if "phase" in measured else 1.0
        self.merged = replace(
            first,
            apparent_resistivity=amplitude * turn,
            chargeability=self._means.get("chargeability"),
            **stated,
        )

    def pairs(self, among: BoolArray) -> dict[str, FloatArray]:
        """Resistance, mean and scatter of reciprocals, or failing those of repeats as well."""
        found, resistance = {}, self._means["resistance"]
        # A reading that is listed twice is no repeat.
        among = among & (self.quadrupoles.is_reciprocal | (self._scatter["resistance"] != 0))
        for name, scatter in self._scatter.items():
            rows = among & np.isfinite(scatter) & (resistance != 0)
            if (rows & self.quadrupoles.is_reciprocal).sum() >= _FEWEST_PAIRS:
                rows &= self.quadrupoles.is_reciprocal
            if rows.sum() >= _FEWEST_PAIRS:
                found[name] = np.array([resistance, self._means[name], scatter])[:, rows]
        return found

    def bad_electrodes(self, apart: BoolArray) -> list[int]:
        """Those whose pairs disagree: by the model, if enough to matter, or else by the limit."""
        paired, failed = np.isfinite(self.reciprocal_error), apart
        if "resistance" in (pairs := self.pairs(paired)):
            model = fitted_model("resistance", *pairs["resistance"])
            expected = model.std(self._means["resistance"])
            failed = np.abs(self._scatter["resistance"]) > _DISCORDANT * expected
            failed &= self.reciprocal_error > _HARMLESS
        return suspect_electrodes(self.merged.scheme.abmn[paired], failed[paired])

    def with_errors(self, models: dict[str, ErrorModel]) -> Data:
        """The merged data. A pair that is discordant has its own scatter as its error."""
        resistance = np.abs(self._means["resistance"])
        resistance[resistance == 0] = np.nan
        errors: dict[str, Any] = {}
        for name, model in models.items():
            std, scatter = model.std(self._means[name], resistance), np.abs(self._scatter[name])
            std = np.where(scatter > _DISCORDANT * std, scatter, std)
            if name == "resistance":
                errors["relative_error"] = std / resistance
            else:
                errors[f"{name}_error"] = std
        return replace(self.merged, **errors)


def _filtered(
    data: Data,
    min_voltage: float | None,
    max_factor: float | None,
    max_stacking_error: float,
    electrodes: Array,
) -> Array:
    """The first reason to drop each reading on its own account, or ""."""
    scheme, factors = data.scheme, np.abs(data.scheme.geometric_factors)
    tests = {
        "no value": ~np.isfinite(factors) | (np.nan_to_num(data.amplitude) == 0),
        "electrode dropped on request": np.isin(scheme.abmn, electrodes).any(axis=1),
    }
    if min_voltage and data.voltage is not None:
        tests[f"voltage below {1e3 * min_voltage:g} mV"] = np.abs(data.voltage) < min_voltage
    if max_factor:
        tests[f"geometric factor above {max_factor:g} m"] = factors > max_factor
    if data.stacking_error is not None:
        reason = f"stacking error above {100 * max_stacking_error:g}%"
        tests[reason] = data.stacking_error > max_stacking_error
    reasons = np.full(len(data), "", dtype=object)
    for reason, failed in reversed(tests.items()):
        reasons[failed] = reason
    return reasons


def _one_set(data: Data | Sequence[Data]) -> Data:
    sets = list(data) if isinstance(data, list | tuple) and data else [data]
    for one in sets:
        _checks.instance("data", one, Data, cure="see read_ert")
    return merge(sets)  # type: ignore[arg-type]


def _fraction(name: str, value: float | None) -> float:
    if value is None:
        return np.inf
    limit = np.asarray(_checks.positive_number(name, value))
    _checks.require(name, limit, limit <= 2, "a fraction (0.1 is 10%)")
    return float(limit)


def _checked_numbers(electrodes: ArrayLike, count: int) -> FloatArray:
    numbers = _checks.finite("drop_electrodes", np.ravel(electrodes))
    if not np.isin(numbers, np.arange(count)).all():
        raise InputError(f"{argument('drop_electrodes')} must be among the {count} electrodes")
    return numbers


def _check_any_left(reasons: Array) -> None:
    if (reasons != "").all():
        raise InputError(
            f"no reading passes quality control ({'; '.join(sorted(set(reasons)))}): check the "
            f"file's units, or relax {argument('min_voltage')} and the other limits"
        )
