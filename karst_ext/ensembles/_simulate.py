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
    """Simulate noise-free data over many realisations of the ground.

    Parameters
    ----------
    ground : karst_ext.geology.Ground or karst_ext.media.RandomMedium
        The site, or one random medium that fills it.
    scheme : karst_ext.ert.Scheme, karst_ext.fdem.Survey or callable
        A resistivity scheme; an FDEM survey along a line, of which only the coils and locations
        count; or a function from the resistivity of the cells of ``mesh``, in ohm m, to an array of
        data.
    n : int, default 200
        The number of realisations.
    seed : int or numpy.random.Generator, default 0
        Each realisation depends on this and on its number alone, so a longer run extends a shorter
        one.
    executor : int, concurrent.futures.Executor or dask.distributed.Client, optional
        Where the runs go. A number means so many local workers, and by default all local cores are
        used.
    frequency : float, default 0
        In Hz. Resistivities and their data are complex above 0.
    mesh : Mesh, discretize mesh or pygimli.Mesh, optional
        The cells to fill. A function needs them, and a resistivity scheme may have them.
    active_cells : array of bool or int, optional
        The cells to keep, as a mask or as indices. All by default.
    refinement : float, default 1
        The resistivity solver's elements are this many times smaller than by default.
    checkpoint : str or path, optional
        A CSV file that receives each result. The same call, with any ``n`` or ``executor``,
        takes what is there and does the rest. A different problem is refused.
    progress : bool, default False
        Whether to show a progress bar on standard error.

    Returns
    -------
    Ensemble
        The data of each realisation, whose scatter is the geological noise.

    References
    ----------
    Luo et al. (2019), doi:10.11932/karst2018y11.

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
    """Run any function of a seed many times, such as a forward run and its inversion.

    Parameters
    ----------
    function : callable
        From a whole number below 2**32, which must be its only source of randomness, to a number
        or an array of fixed shape.
    n : int, default 200
        The number of realisations.
    seed : int or numpy.random.Generator, default 0
        Gives the runs the same seeds as `simulate` gives its realisations.
    executor : int, concurrent.futures.Executor or dask.distributed.Client, optional
        Where the runs go. A number means so many local workers, and by default all local cores are
        used.
    checkpoint : str or path, optional
        A CSV file that receives each result. The same call takes what is there and does the rest. A
        different problem is refused.
    progress : bool, default False
        Whether to show a progress bar on standard error.

    Returns
    -------
    Ensemble
        What each run returned.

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
