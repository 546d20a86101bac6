"""The time and the memory of `interpret`, on dipole-dipole lines with phases.

The short lines are the first of the study in interpretation.py. The long one has 120 electrodes and
three caves. Each runs in a new process, whose time counts from the call, after compiling.
"""

import resource
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from interpretation import FIRST_SEED
from karst_lines import draw, long_line

import karst_ext as kx


def timed(data):
    warnings.simplefilter("ignore")
    start = time.perf_counter()
    found = kx.interpretation.interpret(data)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return time.perf_counter() - start, peak, len(found.holes)


def main():
    short = [draw("plain", FIRST_SEED["testing"] + n).array for n in range(9)]
    with ProcessPoolExecutor(1, get_context("forkserver"), max_tasks_per_child=1) as pool:
        pool.submit(timed, short[2]).result()
        for lines in short, [long_line()]:
            seconds, peaks, holes = np.transpose(list(pool.map(timed, lines)))
            print(
                f"{lines[0].scheme}, {len(lines)} lines, {holes.sum():.0f} holes: median "
                f"{np.median(seconds):.1f} s, longest {seconds.max():.1f} s, {peaks.max():.2f} GB"
            )


if __name__ == "__main__":
    main()
