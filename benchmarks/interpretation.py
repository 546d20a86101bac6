"""How often `interpret` is right, on the made-up lines of karst_lines.py.

    python benchmarks/interpretation.py [--tuning] [--cache FOLDER] [--share FRACTION]

A hole is drilled at each body of probability over a half. It hits if it passes through a true
body, and is dry otherwise. The method's constants were chosen on the lines that --tuning draws, on
seeds from 6000 and 7000, and on some made-up sites. The default lines had no say in any
of them. With --cache, an interrupted study goes on where it stopped. It takes half an hour.
"""

import argparse
import pickle
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from karst_lines import FAMILIES, draw
from tqdm import tqdm

import karst_ext as kx
from karst_ext._numerics.threads import one_core

#: The family, how it is surveyed, and how many lines.
STUDIES = [
    ("plain", "with phases", 90),
    ("plain", "without phases", 45),
    ("plain", "combined profile", 75),
    ("weathered", "with phases", 50),
    ("varied", "without phases", 42),
    ("broken", "without phases", 18),
]
FIRST_SEED = {"tuning": 0, "testing": 8000}


def cached(path, make):
    if not path.exists():
        scratch = path.with_suffix(f".{time.time_ns()}")
        scratch.write_bytes(pickle.dumps(make()))
        scratch.replace(path)
    return pickle.loads(path.read_bytes())


def run(job):
    folder, family, survey, seed = job
    warnings.simplefilter("ignore")
    with one_core():
        line = cached(folder / f"{family} {seed}.pickle", lambda: draw(family, seed))
        data = line.profile if survey == "combined profile" else line.array
        path = folder / f"{family} {seed} {survey}.pickle"
        ip = survey == "with phases"
        return line, cached(path, lambda: kx.interpretation.interpret(data, polarisation=ip))


def pierced(line, body):
    """The true body that a hole at this one meets, if any."""
    return next((true for true in line.bodies if true.pierced_at(body.x, body.drill_to)), None)


def hits(results):
    """Each true body with the hole that pierced it, or None."""
    return [
        (true, next((hole for hole in found.holes if pierced(line, hole) is true), None), found)
        for line, found in results
        for true in line.bodies
    ]


def tally(flags):
    flags = list(flags)
    return f"{sum(flags)} of {len(flags)} ({np.mean(flags):.0%})" if flags else ""


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|")


def head(*cells):
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def report_holes(studies):
    head("Ground", "Survey", "Lines", "Clay or water", "Air", "Zones", "A dry hole", "In doubt")
    for (family, survey), results in studies.items():
        pairs = hits(results)
        groups = [("cave", False), ("cave", True), ("fracture zone", False)]
        shares = (
            tally(hole is not None for t, hole, _ in pairs if (t.kind, t.fill == "air") == group)
            for group in groups
        )
        dry = (any(not pierced(line, hole) for hole in found.holes) for line, found in results)
        doubted = (bool(found.doubts) for _, found in results)
        row(family, survey, len(results), *shares, tally(dry), tally(doubted))


def report_depths(studies):
    head("Ground", "Survey", "Roof: error", "95% holds", "Depth to rock: error", "95% holds")
    for (family, survey), results in studies.items():
        if family == "broken":
            continue
        caves = [(t.roof, hole) for t, hole, _ in hits(results) if hole and t.kind == "cave"]
        errors, held = [], []
        for line, found in results:
            low, high = found.depth_to_rock_interval(line.x)
            errors += list(np.abs(found.depth_to_rock(line.x) / line.depth_to_rock - 1))
            held += list((low < line.depth_to_rock) & (line.depth_to_rock < high))
        row(
            family,
            survey,
            f"{np.median([abs(hole.roof / roof - 1) for roof, hole in caves]):.1%}",
            tally(within(hole, "roof", roof) for roof, hole in caves),
            f"{np.median(errors):.1%}",
            f"{np.mean(held):.0%}",
        )


def within(body, measure, value):
    low, high = body.interval(measure)
    return low < value < high


def report_reliability(results):
    head("Probability", "Mean", "A hole hits")
    given = [
        (b.probability, bool(pierced(line, b))) for line, found in results for b in found.bodies
    ]
    for low, high in (0.05, 0.2), (0.2, 0.5), (0.5, 0.8), (0.8, 0.95), (0.95, 1.0):
        if some := [pair for pair in given if low <= pair[0] < high]:
            chances, outcomes = zip(*some, strict=True)
            row(f"{low:g} to {high:g}", f"{np.mean(chances):.0%}", tally(outcomes))


def report_rest(studies, results):
    head("Of the caves", "")
    caves = [(t, hole, found) for t, hole, found in hits(results) if t.kind == "cave"]
    phased = [pair for key, some in studies.items() if key[1] == "with phases" for pair in some]
    fills = [(t.fill, hole.fill) for t, hole, _ in hits(phased) if hole and t.fill != "air"]
    row("Hit with phases, and named clay or water rightly", tally(a == b for a, b in fills))
    row(
        "Hit with phases, and named wrongly", tally(b not in (a, "clay or water") for a, b in fills)
    )
    measures = {
        "x": lambda t: t.outline[:, 0].mean(),
        "floor": lambda t: t.outline[:, 1].max(),
        "width": lambda t: np.ptp(t.outline[:, 0]),
        "resistivity": lambda t: t.resistivity,
    }
    for name, truth in measures.items():
        held = (within(hole, name, truth(t)) for t, hole, _ in caves if hole)
        row(f"Hit, with the {name} in its 95% interval", tally(held))


def report_limits(studies):
    head("Ground", "Caves larger than `smallest_cave`, hit", "Smaller, hit")
    for family in FAMILIES[:3]:
        outcomes = {True: [], False: []}
        results = [pair for key, some in studies.items() if key[0] == family for pair in some]
        for true, hole, found in hits(results):
            if true.kind == "cave":
                least = found.smallest_cave(true.roof, true.fill, true.outline[:, 0].mean())
                outcomes[bool(true.diameter > least)].append(hole is not None)
        row(family, *map(tally, outcomes.values()))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tuning", action="store_true")
    parser.add_argument("--cache", type=Path)
    parser.add_argument("--share", type=float, default=1.0)
    args = parser.parse_args()
    first = FIRST_SEED["tuning" if args.tuning else "testing"]
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor() as pool:
        (folder := args.cache or Path(scratch)).mkdir(parents=True, exist_ok=True)
        jobs = [
            (folder, family, survey, first + number)
            for family, survey, count in STUDIES
            for number in range(round(args.share * count))
        ]
        studies = {}
        for job, result in zip(jobs, tqdm(pool.map(run, jobs), total=len(jobs)), strict=True):
            studies.setdefault(job[1:3], []).append(result)
    results = [result for some in studies.values() for result in some]
    print(len({line.name for line, _ in results}), "lines,", len(results), "interpretations")
    report_holes(studies)
    report_depths(studies)
    report_reliability(results)
    report_rest(studies, results)
    report_limits(studies)


if __name__ == "__main__":
    main()
