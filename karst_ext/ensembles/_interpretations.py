"""Many resistivity lines, interpreted side by side."""

from collections.abc import Callable, Mapping, Sequence
from inspect import signature
from typing import Any

from .. import _checks, ert
from .._errors import InputError, argument, warn
from .._numerics.workers import Work, check_executor, execute
from .._progress import progress_bar
from ..interpretation import Interpretation, interpret, interpreted, warnings_of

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
        gives some lines their own, such as ``prior={"north": prior}``.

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
    try:
        return interpreted(data, **options)
    except InputError as error:
        raise error.within(name) from None
