"""Many resistivity lines, interpreted side by side."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from inspect import signature
from typing import Any

from .. import _checks, ert, fdem
from .._errors import InputError, argument, warn
from .._numerics.workers import Work, check_executor, execute
from .._progress import progress_bar
from ..interpretation import (
    Interpretation,
    as_datasets,
    interpret,
    interpreted,
    joined_scheme,
    lines_near,
    warnings_of,
)
from ..priors import Prior

Readings = ert.Data | Sequence[ert.Data]


def interpret_lines(
    lines: Mapping[str, Readings] | Sequence[Readings],
    *,
    seed: int = 0,
    executor: Any = None,
    progress: bool = False,
    **options: Any,
) -> dict[str, Interpretation]:
    """Interpret each of several lines on its own.

    Parameters
    ----------
    lines : dict or list
        The data of each line, by name: one `karst_ext.ert.Data` or a list of them. The lines of a
        list are called "line 1", "line 2" and so on.
    seed : int, default 0
        Each line gets it, and so gives what `karst_ext.interpretation.interpret` gives.
    executor : int, concurrent.futures.Executor or dask.distributed.Client, optional
        As for `simulate`. By default all local cores are used.
    progress : bool, default False
        Whether to show a progress bar.
    **options : dict
        For `karst_ext.interpretation.interpret`. Each is one value for all lines, or a dict that
        gives some lines their own, such as ``prior={"north": prior}``. If the lines are on one
        map, one ``prior`` or ``soundings`` will do for the site: each line takes what is near it.

    Returns
    -------
    dict of karst_ext.interpretation.Interpretation
        By name, in the order given.
    """
    if not isinstance(lines, Mapping | list | tuple):
        raise InputError(
            f"{argument('lines')} must be a list or a dict, with the data of each line"
        )
    named = (
        lines if isinstance(lines, Mapping) else {f"line {n}": d for n, d in enumerate(lines, 1)}
    )
    check_executor(executor)
    options["seed"] = _checks.count("seed", seed, 0)
    for option, value in options.items():
        if option not in signature(interpret).parameters:
            raise InputError(f"interpret has no option {option!r}")
        if isinstance(value, Mapping) and (unknown := value.keys() - named.keys()):
            raise InputError(f"{argument(option)} names {sorted(unknown)}, which are not lines")
    options |= _shared_out(named, options)
    items = {name: (name, data, _own(options, name)) for name, data in named.items()}
    found: dict[str, Any] = {}
    with progress_bar(progress, "Interpreting", len(items), "line") as bar:

        def deliver(results: Mapping[str, Any]) -> None:
            found.update(results)
            bar.update(len(results))

        execute(Work(_interpreter), items, executor, deliver)
    for name in named:  # A worker's own warnings would be lost, or not name their line.
        for message in warnings_of(found[name]):
            warn(f"{name}: {message}")
    return {name: found[name] for name in named}


def _shared_out(lines: Mapping[str, Readings], options: Mapping[str, Any]) -> dict[str, Any]:
    """Evidence that was given for the whole site, by the lines that it is near."""
    schemes = {}
    for name, data in lines.items():
        with _blamed(name):
            schemes[name] = joined_scheme(as_datasets(data))
    shared: dict[str, Any] = {}
    if isinstance(prior := options.get("prior"), Prior):
        pieces = [
            (piece, lines_near(name, piece, schemes))
            for name, piece in zip(prior.names, prior.evidence, strict=True)
        ]
        shared["prior"] = {
            line: replace(prior, evidence=tuple(piece for piece, near in pieces if line in near))
            for line in lines
        }
    if isinstance(soundings := options.get("soundings"), fdem.Survey | fdem.Section):
        near = lines_near(argument("soundings"), soundings, schemes)
        shared["soundings"] = dict.fromkeys(near, soundings)
    return shared


@contextmanager
def _blamed(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise error.within(name) from None


def _own(options: Mapping[str, Any], name: str) -> dict[str, Any]:
    return {
        option: value[name] if isinstance(value, Mapping) else value
        for option, value in options.items()
        if not isinstance(value, Mapping) or name in value
    }


def _interpreter() -> Callable[[Any], Any]:
    return _interpret_one


def _interpret_one(item: tuple[str, Readings, dict[str, Any]]) -> Interpretation:
    name, data, options = item
    with _blamed(name):
        return interpreted(data, **options)
