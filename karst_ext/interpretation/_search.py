"""Which bodies the data need: each is tried in turn, and kept if it raises the evidence."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from itertools import takewhile

import numpy as np
from scipy.special import logsumexp

from .._numerics.threads import in_threads
from ._bodies import ROOF, WIDTH, BodyModel
from ._cells import Extent
from ._doubts import doubts
from ._evidence import LaidEvidence
from ._observations import Prediction
from ._posterior import Posterior, fit
from ._scan import BodyTrial, Scanner
from ._trials import (
    STRONG,
    Finding,
    calmed,
    distance,
    first_fit,
    gap,
    is_same,
    prior_log_odds,
    refitted,
    tried,
    with_more,
    without,
)
from ._values import CellValues

#: A trial that promises less ln evidence than this cannot pay for its parameters.
_WORTH_TRYING = 6.0
#: Near a trial that promises the first of these times more, or anywhere the second, a trial is an
#: echo, or can wait for the next round.
_OUTSHONE = 1.5, 4.0
#: Laplace's ln odds at which a body is as often there as not, on the tuning lines of
#: benchmarks/interpretation.py.
EVEN = 1.3
#: A body's wrong outline may leave this share of its ln odds, up to these, to a neighbour.
_ECHO, _STRONGEST = 0.15, 60.0
#: Bodies this many spacings apart are judged side by side, since they share few readings.
_APART = 20
#: Rounds of trials: at the most, and in ground that stays in doubt, where no hole is proposed.
_MAX_ROUNDS, _DOUBTED_ROUNDS = 5, 2
#: ln odds beyond which their exact value no longer matters.
_CERTAIN = 12.0
#: The share of its prior's spread that holds a body still.
_HELD = 1e-3


def search(
    start: Prediction,
    evidence: LaidEvidence,
    tick: Callable[[], object],
    earlier: Sequence[Finding] | None = None,
) -> tuple[Posterior, list[Finding]]:
    """The likeliest model, and its bodies together with those that narrowly failed.

    ``earlier`` is what the stretches of a long line gave, or the readings without their soundings.
    Only strong anomalies are then tried.
    """
    known = [BodyTrial(choices[0], choices[0].mean, 0.0) for choices in evidence.known]
    seeds = [
        one
        for one in earlier or ()
        if all(hole.allows(one.body, one.values) for hole in evidence.holes)
        and all(gap(one, body) > 0 for body in known)
    ]
    sure = [one for one in seeds if one.log_odds > EVEN]
    best, model = _seeded(start, sure) if sure else first_fit(start), start.values.model
    tick()
    for choices in evidence.known:
        fits = [with_more(best, [BodyTrial(body, body.mean, 0.0)]) for body in choices]
        best = refitted(max(fits, key=lambda posterior: posterior.log_evidence), start)
    odds = [one.log_odds for one in sure] + [np.inf] * len(known)
    least = _WORTH_TRYING if earlier is None else 2 * STRONG
    scanner, failed = Scanner(model.cells, model.extent), list[Finding]()
    for number in range(_MAX_ROUNDS):
        if number >= _DOUBTED_ROUNDS * (earlier is None) and any(doubts(best)):
            break
        calm, kept = calmed(best), [Finding(best, n, value) for n, value in enumerate(odds)]
        promising = takewhile(lambda trial: trial.promise > least, scanner.trials(calm))
        trials = [
            trial
            for trial in promising
            if trial.promise - _echo(trial, kept) > least
            and all(hole.allows(trial.body, trial.values) for hole in evidence.holes)
        ]
        judged = in_threads(partial(tried, best, calm), _distinct(trials, model.extent))
        judged = _pooled([replace(one, log_odds=one.log_odds - _echo(one, kept)) for one in judged])
        winners = _far_apart([found for found in judged if found.log_odds > EVEN])
        failed = [found for found in judged if found.log_odds <= EVEN]
        tick()
        if not winners:
            break
        odds += [found.log_odds for found in winners]
        best = winners[0].posterior
        if len(winners) > 1:
            best = with_more(
                best, [BodyTrial(found.body, found.values, 0.0) for found in winners[1:]]
            )
        best = refitted(best, start)
    best, odds = _pruned(best, odds, 0 if evidence.constraints else len(sure))
    failed += [one for one in seeds if one.log_odds <= EVEN]
    kept = [Finding(best, number, value) for number, value in enumerate(odds)]
    return best, kept + [found for found in failed if not any(is_same(found, k) for k in kept)]


def insisted(best: Posterior, wanted: BodyModel, kinds: Collection[str], reach: float) -> Finding:
    """The body of one of these kinds within reach of the wanted one, however unlikely it is."""
    target, model = BodyTrial(wanted, wanted.mean, 0.0), best.model

    def is_there(one: Finding | BodyTrial) -> bool:
        is_near = distance(one, target) < max(reach, np.exp(one.values[WIDTH]) / 2)
        return is_near and one.body.is_air == wanted.is_air

    there = [one for n in range(len(model.bodies)) if is_there(one := Finding(best, n, np.inf))]
    if there and there[0].body.kind in kinds:
        return there[0]
    base = without(best, there[0].number) if there else best
    calm, scanner = calmed(base), Scanner(model.cells, model.extent, dry_zones=True)
    trials = [one for one in scanner.trials(calm) if is_there(one)]
    starts = [next((one for one in trials if one.body.kind == kind), target) for kind in kinds]
    fits = in_threads(lambda start: with_more(calm, [start]), starts)
    posterior = max(fits, key=lambda one: one.log_evidence)
    return Finding(fit(posterior.at.corrected(), posterior.levels), len(base.model.bodies), np.inf)


def _seeded(start: Prediction, bodies: Sequence[Finding]) -> Posterior:
    """The fit with these bodies, which are held still until the ground round them is fitted."""
    ground = start.values.model
    held = [replace(one.body, mean=one.values, std=_HELD * one.body.std) for one in bodies]
    values = np.concatenate([start.values.parameters, *(one.values for one in bodies)])
    first = first_fit(Prediction(start.observations, CellValues(ground.with_bodies(held), values)))
    freed = CellValues(ground.with_bodies([one.body for one in bodies]), first.parameters)
    return fit(Prediction(first.at.observations, freed).corrected(), first.levels)


def _echo(body: Finding | BodyTrial, kept: Sequence[Finding]) -> float:
    """The ln odds that its neighbours' true outlines might explain: none is quite its model."""
    roof = np.exp(body.values[ROOF])
    near = (other for other in kept if gap(body, other) < roof)
    return sum(_ECHO * min(other.log_odds, _STRONGEST) for other in near)


def _distinct(trials: Sequence[BodyTrial], extent: Extent) -> list[BodyTrial]:
    """The best few trials that differ in place or kind: two, and one more for each 50 spacings."""
    count = 2 + int(np.max(extent.high - extent.low) / extent.spacing / 50)
    chosen: list[BodyTrial] = []
    for trial in takewhile(lambda one: _OUTSHONE[1] * one.promise > trials[0].promise, trials):
        near = [one for one in chosen if distance(one, trial) < _APART * extent.spacing]
        is_repeat = any(is_same(trial, one) and trial.body.kind == one.body.kind for one in near)
        # The scan is linear, and flatters a zone beside a cave of the same place.
        rivals = [one for one in near if not (is_same(trial, one) and trial.body.kind == "cave")]
        if not is_repeat and all(one.promise < _OUTSHONE[0] * trial.promise for one in rivals):
            chosen.append(trial)
        if len(chosen) == count:
            break
    return chosen


def _pooled(judged: list[Finding]) -> list[Finding]:
    """The best explanation of each anomaly, with the odds of all its kinds summed."""
    pooled: list[Finding] = []
    ranked = sorted(judged, key=lambda found: -found.log_odds)
    for found in ranked:
        if not any(is_same(found, better) for better in pooled):
            kinds = {o.body.kind: o.log_odds for o in reversed(ranked) if is_same(found, o)}
            pooled.append(replace(found, log_odds=float(logsumexp(list(kinds.values())))))
    return pooled


def _far_apart(ranked: list[Finding]) -> list[Finding]:
    kept: list[Finding] = []
    for found in ranked:
        least = _APART * found.posterior.model.extent.spacing
        if all(distance(found, other) > least for other in kept):
            kept.append(found)
    return kept


def _pruned(best: Posterior, odds: list[float], n_judged: int) -> tuple[Posterior, list[float]]:
    """Judge the bodies again, each by a fit that starts from the best one without it.

    A later body nearby may explain it away, and its own trial may only have found better soil.
    """
    spacing = best.model.extent.spacing
    for number in reversed(range(n_judged, len(odds))):
        own, *later = (Finding(best, n, odds[n]) for n in range(number, len(odds)))
        rivals = [
            other.log_odds
            for other in later
            if not other.body.source and distance(own, other) < _APART * spacing
        ]
        if own.body.source or own.log_odds > max(rivals, default=_CERTAIN) + _CERTAIN:
            continue
        par = best.log_evidence + prior_log_odds(own.body, spacing)
        rest = without(best, number, par - _CERTAIN)
        odds[number] = min(par - rest.log_evidence, np.inf if rivals else own.log_odds)
        if odds[number] < EVEN:
            best = rest
            del odds[number]
    return best, odds
