"""Many realisations of a ground through a survey, or of any function of a seed."""

from collections.abc import Callable
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from .. import fdem
from .._atomic import PathLike
from .._checks import Array, Seed
from .._errors import InputError, argument
from .._numerics.workers import Work
from ..geology import Ground
from ..media import RandomMedium
from ._batch import batch, checked_n, root_seed, seeds_of
from ._ensemble import Ensemble
from ._methods import Method, call, checked_ground, method_for


def simulate(
    ground: Ground | RandomMedium,
    scheme: Any,
    n: int = 200,
    seed: Seed = 0,
    executor: Any = None,
    *,
    frequency: float = 0.0,
    mesh: Any = None,
    active_cells: ArrayLike | None = None,
    refinement: float = 1.0,
    checkpoint: PathLike | None = None,
    progress: bool = False,
) -> Ensemble:
    """Noise-free data over many realisations of the ground.

    Parameters
    ----------
    ground
        The site, or one random medium that fills it.
    scheme
        A `karst_ext.ert.Scheme`; a `karst_ext.fdem.Survey` along a line, of which only the coils
        and locations count; or a function from the resistivity of the cells of ``mesh``, in
        ohm m, to an array of data.
    n
        The number of realisations.
    seed
        Each realisation depends on this and on its number alone, so a longer run extends a
        shorter one.
    executor
        None for all local cores, a number of local workers, any `concurrent.futures.Executor`,
        or a `dask.distributed.Client`.
    frequency
        In Hz. Resistivities and their data are complex above 0.
    mesh, active_cells
        A mesh of either framework. A function needs one, and a resistivity scheme may have one.
    refinement
        As for `karst_ext.ert.Solver`.
    checkpoint
        A CSV file that receives each result. The same call, with any ``n`` or ``executor``,
        takes what is there and does the rest. A different problem is refused.
    progress
        Show a progress bar.

    Examples
    --------
    >>> from karst_ext.ert import wenner
    >>> rock = RandomMedium(1000.0, epsilon=0.2, lengths=5.0)
    >>> runs = simulate(rock, wenner([[x, 0] for x in range(5)]), n=3)
    >>> runs.apparent_resistivity.shape
    (3, 2)
    """
    ground = checked_ground(ground)
    if isinstance(scheme, fdem.Survey) and (frequency or mesh is not None):
        raise InputError("an FDEM survey has its own frequencies and cells: leave out both")
    method = method_for(scheme, frequency, mesh, active_cells, refinement)
    root = root_seed(seed)
    seeds = seeds_of(root, checked_n(n))
    problem = {"task": "simulate", "seed": str(root), "ground": ground, **method.description}
    with batch("Realisations", n, problem, executor, checkpoint, progress) as runs:
        work = Work(partial(_prepare, method, ground), method.foreign)
        values = runs.stacked(work, _numbered(seeds), method.shape)
    return Ensemble(values, seeds, None if method.foreign else scheme, method.frequency)


def run(
    function: Callable[[int], ArrayLike],
    n: int = 200,
    seed: Seed = 0,
    executor: Any = None,
    *,
    checkpoint: PathLike | None = None,
    progress: bool = False,
) -> Ensemble:
    """The results of any function of a seed, such as a forward run and its inversion.

    Parameters
    ----------
    function
        From a whole number below 2**32, which must be its only source of randomness, to a number
        or an array of fixed shape.
    n, seed, executor, checkpoint, progress
        As for `simulate`, whose realisations have the same seeds.

    Examples
    --------
    >>> import numpy as np
    >>> run(lambda seed: np.random.default_rng(seed).normal(size=3), n=5, executor=1).values.shape
    (5, 3)
    """
    if not callable(function):
        raise InputError(f"{argument('function')} must be callable, not {type(function).__name__}")
    root = root_seed(seed)
    seeds = seeds_of(root, checked_n(n))
    problem = {"task": "run", "seed": str(root)}
    with batch("Realisations", n, problem, executor, checkpoint, progress) as runs:
        work = Work(partial(_caller, function), foreign=True)
        return Ensemble(runs.stacked(work, _numbered(seeds), None), seeds)


def _numbered(seeds: Array) -> dict[str, int]:
    return {str(number): seed for number, seed in enumerate(seeds.tolist())}


def _caller(function: Callable[[int], ArrayLike]) -> Callable[[int], Array]:
    return partial(call, function)


def _prepare(method: Method, ground: Ground) -> Callable[[int], Array]:
    forward = method.prepare(ground)
    sampler = forward.sampler(ground)
    return lambda seed: forward.respond(partial(sampler, seed))
