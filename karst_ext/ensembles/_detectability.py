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
    """The probability that one survey detects one target, at a stated false-alarm rate.

    ``target`` is a ``(shape, material)`` pair, and ``scheme`` is as for `simulate`. The other
    arguments and the ``options`` are those of `compare`.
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
    """The probability that each survey detects each target, on the same realisations.

    The detector knows the statistics of the ground, whether the target is the more conductive or
    the more resistive, and its depth to a factor of two. It does not know the target's position
    or size, nor the ground's mean resistivity or layering.

    Parameters
    ----------
    ground
        The site without any target.
    targets
        ``(shape, material)`` pairs. Each in turn is added to the ground as its last unit. A 3D
        shape may lie under or beside a resistivity line, or under an area.
    schemes
        Surveys by name, each as for `simulate`. Arrays on the same electrodes share their solves.
    n
        The detector learns on ``n`` barren realisations, its threshold is set on ``n`` others,
        and it is scored on ``n`` more, without and with each target.
    false_alarm_rate
        The share of barren lines that may raise an alarm anywhere.
    relative_error, absolute_error, phase_error
        The instrument's standard deviations: as a fraction; in ohms (voltage over current) for a
        resistivity scheme and otherwise in the data's unit; and in radians. Each is a number or
        an array for the readings, or a dict of those by the surveys' names.
    position_known
        Look only at the target's own position, as when testing a place that is already suspect.
    detector
        Replaces the default: a function from one line's noisy `karst_ext.ert.Data`,
        `karst_ext.fdem.Survey` or array to a score that is higher over a target.
    seed, executor, frequency, mesh, active_cells, refinement, checkpoint, progress
        As for `simulate`. A checkpoint also serves other errors, rates and detectors.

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
