"""Would this survey see that cave through this rock?"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._atomic import PathLike
from .._checks import Array, BoolArray, FloatArray, IntArray, Seed
from .._errors import InputError, argument
from ..geology import Ground, Shape
from ..media import RandomMedium
from ._batch import batch, checked_n, root_seed, seeds_of
from ._detection import Detection, checked_rate
from ._methods import Method, checked_ground, method_for
from ._noise import FEWEST_SAMPLES, Instrument
from ._scan import Scan, TargetBody
from ._study import Outcome, studies

Target = tuple[Shape, Any]
Errors = ArrayLike | Mapping[str, ArrayLike]


def detectability(
    ground: Ground | RandomMedium,
    target: Target,
    scheme: Any,
    n: int = 200,
    seed: Seed = 0,
    executor: Any = None,
    **options: Any,
) -> Detection:
    """Estimate how often one survey detects one target, at a stated false-alarm rate.

    This is `compare` for a single survey and a single target.

    Parameters
    ----------
    ground : karst_ext.geology.Ground or karst_ext.media.RandomMedium
        The site without the target.
    target : (Shape, material)
        The body, which is added to the ground as its last unit.
    scheme : karst_ext.ert.Scheme, karst_ext.fdem.Survey or callable
        A resistivity scheme; an FDEM survey along a line, of which only the coils and locations
        count; or a function from the resistivity of the cells of ``mesh``, in ohm m, to an array of
        data.
    n : int, default 200
        The realisations in each of three sets: to learn on, to set the threshold, and to score.
    seed : int or numpy.random.Generator, default 0
        Each realisation depends on this and on its number alone, so a longer run extends a shorter
        one.
    executor : int, concurrent.futures.Executor or dask.distributed.Client, optional
        Where the runs go. A number means so many local workers, and by default all local cores are
        used.
    **options : dict
        Any keyword argument of `compare`, such as ``false_alarm_rate`` or ``relative_error``.

    Returns
    -------
    Detection
        The probability of detection, with the scores behind it.
    """
    return compare(ground, [target], {"": scheme}, n, seed, executor, **options)[0]


def compare(
    ground: Ground | RandomMedium,
    targets: Iterable[Target],
    schemes: Mapping[str, Any],
    n: int = 200,
    seed: Seed = 0,
    executor: Any = None,
    *,
    false_alarm_rate: float = 0.05,
    relative_error: Errors = 0.02,
    absolute_error: Errors = 0.0,
    phase_error: Errors = 1e-3,
    position_known: bool = False,
    detector: Callable[[Any], float] | None = None,
    frequency: float = 0.0,
    mesh: Any = None,
    active_cells: ArrayLike | None = None,
    refinement: float = 1.0,
    checkpoint: PathLike | None = None,
    progress: bool = False,
) -> list[Detection]:
    """Estimate how often each survey detects each target, on the same realisations.

    The detector knows the statistics of the ground, whether the target is the more conductive or
    the more resistive, and its depth to a factor of two. It does not know the target's position
    or size, nor the ground's mean resistivity or layering.

    Parameters
    ----------
    ground : karst_ext.geology.Ground or karst_ext.media.RandomMedium
        The site without any target.
    targets : sequence of (Shape, material)
        Each in turn is added to the ground as its last unit. A 3D shape may lie under or beside a
        resistivity line, or under an area.
    schemes : dict
        Surveys by name, each as for `simulate`. Arrays on the same electrodes share their solves.
    n : int, default 200
        The detector learns on ``n`` barren realisations, its threshold is set on ``n`` others,
        and it is scored on ``n`` more, without and with each target.
    seed : int or numpy.random.Generator, default 0
        Each realisation depends on this and on its number alone, so a longer run extends a shorter
        one.
    executor : int, concurrent.futures.Executor or dask.distributed.Client, optional
        Where the runs go. A number means so many local workers, and by default all local cores are
        used.
    false_alarm_rate : float, default 0.05
        The share of barren lines that may raise an alarm anywhere.
    relative_error, absolute_error, phase_error : float, array or dict, optional
        The instrument's standard deviations: as a fraction; in ohms (voltage over current) for a
        resistivity scheme and otherwise in the data's unit; and in radians. Each is a number or
        an array for the readings, or a dict of those by the surveys' names.
    position_known : bool, default False
        Look only at the target's own position, as when testing a place that is already suspect.
    detector : callable, optional
        Replaces the default: a function from one line's noisy `karst_ext.ert.Data`,
        `karst_ext.fdem.Survey` or array to a score that is higher over a target.
    frequency : float, default 0
        In Hz. Resistivities and their data are complex above 0.
    mesh : Mesh, discretize mesh or pygimli.Mesh, optional
        The cells to fill. A function needs them, and a resistivity scheme may have them.
    active_cells : array of bool or int, optional
        The cells to keep, as a mask or as indices. All by default.
    refinement : float, default 1
        The resistivity solver's elements are this many times smaller than by default.
    checkpoint : str or path, optional
        A CSV file that receives each result, as for `simulate`. It also serves other errors, rates
        and detectors.
    progress : bool, default False
        Whether to show a progress bar on standard error.

    Returns
    -------
    list of Detection
        For the first survey each target in turn, then for the next.
    """
    ground = checked_ground(ground)
    checked_rate(false_alarm_rate, checked_n(n, FEWEST_SAMPLES))
    if detector is not None and (position_known or not callable(detector)):
        raise InputError(
            f"{argument('detector')} must be a function, and cannot be joined with "
            f"{argument('position_known')}"
        )
    if not isinstance(schemes, Mapping) or not schemes:
        raise InputError(
            f'{argument("schemes")} must be a dict of surveys by name, such as {{"Wenner": scheme}}'
        )
    grounds = _with_targets(ground, targets)
    methods = {
        name: method_for(scheme, frequency, mesh, active_cells, refinement)
        for name, scheme in schemes.items()
    }
    errors = {
        name: [_own(name, given) for given in (relative_error, absolute_error, phase_error)]
        for name in methods
    }
    for name, method in methods.items():
        if method.shape:  # Refuse bad errors before the long work.
            Instrument.of(method.scheme, method.shape, *errors[name])

    root = root_seed(seed)
    seeds = seeds_of(root, 3 * n).reshape(n, 3).T
    plans = studies(methods, ground, grounds, seeds, scanned=detector is None)
    problem = {
        "task": "compare",
        "seed": str(root),
        "ground": ground,
        "targets": [with_target.units[-1] for with_target in grounds],
        "schemes": [method.description for method in methods.values()],
    }
    found = {}
    total = sum(len(study.items) for study in plans)
    with batch("Detectability", total, problem, executor, checkpoint, progress) as runs:
        for study in plans:
            for name, outcome in study.run(runs):
                shape = outcome.barren.shape[2:]
                instrument = Instrument.of(methods[name].scheme, shape, *errors[name])
                judge = _Judge(name, methods[name], instrument, seeds, false_alarm_rate)
                if detector is None:
                    found[name] = judge.by_scan(outcome, position_known)
                else:
                    found[name] = judge.by_function(outcome, detector)
    return [detection for name in methods for detection in found[name]]


def _with_targets(ground: Ground, targets: Iterable[Target]) -> list[Ground]:
    listed = list(targets) if isinstance(targets, Iterable) else []
    if not listed or not all(isinstance(one, Sequence) and len(one) == 2 for one in listed):
        raise InputError(
            "each target must be a (shape, material) pair, such as "
            "(Ellipse(center=(60, -10), axes=(6, 3)), 30.0)"
        )
    return [replace(ground, units=[*ground.units, target]) for target in listed]


def _own(name: str, errors: Errors) -> ArrayLike:
    if not isinstance(errors, Mapping):
        return errors
    if name not in errors:
        raise InputError(f"a dict of errors must have every survey's name, and lacks {name!r}")
    return errors[name]


@dataclass(frozen=True)
class _Judge:
    """Adds one survey's noise to its simulated lines, and scores them."""

    name: str
    method: Method
    instrument: Instrument
    #: ``(3, n)``: for learning, for the threshold and for scoring.
    seeds: IntArray
    false_alarm_rate: float

    def by_scan(self, outcome: Outcome, position_known: bool) -> list[Detection]:
        training = outcome.barren[0]
        scan = Scan(training, self.instrument, self.method.levels(training[0].size))
        barren = [self._measured(outcome.barren[part], part) for part in (-2, -1)]
        detections = []
        for body, lines in zip(outcome.bodies, outcome.with_targets, strict=True):
            rows = body.rows(outcome.line)
            probed = [np.array([outcome.probed[block] for block in row]) for row in rows]
            templates, x = scan.templates(outcome.probed[None], probed, rows, body.contrast)
            x = x[:, : len(body.place)]
            if not len(x):
                raise InputError(
                    f"the survey {self.name!r} cannot tell a body at a depth of {body.depth:g} m "
                    "from layering: it needs readings at several places along the line"
                )
            if position_known:
                offsets = np.linalg.norm(x - body.place, axis=1)
                nearest = body.is_under(x) | (offsets == offsets.min())
                templates, x = templates[nearest], x[nearest]
            matches = [
                scan.matches(data, templates) for data in [*barren, self._measured(lines, -1)]
            ]
            on_target = body.is_under(x[matches[-1].argmax(axis=1)])
            detections.append(self._detection(body, [m.max(axis=1) for m in matches], on_target))
        return detections

    def by_function(self, outcome: Outcome, detector: Callable[[Any], float]) -> list[Detection]:
        def scores(lines: Array, part: int) -> FloatArray:
            given = [detector(self.method.wrap(line)) for line in self._measured(lines, part)]
            values = _checks.finite("the detector's scores", given)
            if values.ndim != 1:
                raise InputError("the detector must return one number for each line")
            return values

        barren = [scores(outcome.barren[part], part) for part in (-2, -1)]
        return [
            self._detection(body, [*barren, scores(lines, -1)], None)
            for body, lines in zip(outcome.bodies, outcome.with_targets, strict=True)
        ]

    def _measured(self, lines: Array, part: int) -> Array:
        return np.array(list(map(self.instrument.measure, lines, self.seeds[part])))

    def _detection(
        self, body: TargetBody, scores: list[FloatArray], on_target: BoolArray | None
    ) -> Detection:
        return Detection(
            name=self.name,
            depth=body.depth,
            width=float(body.sizes[0]),
            height=body.height,
            false_alarm_rate=self.false_alarm_rate,
            calibration_scores=scores[0],
            barren_scores=scores[1],
            target_scores=scores[2],
            on_target=on_target,
        )
