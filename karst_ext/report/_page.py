"""The site report: one HTML page that holds its own figures and style."""

import base64
import datetime
import hashlib
import math
import os
import platform
from collections.abc import Iterable, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from matplotlib.figure import Figure

from .. import __version__, _checks, plot
from .._atomic import PathLike, check_target, replacing
from .._errors import InputError, argument
from ..ert import Data
from ..interpretation import Interpretation, elevations_of
from ..inversion import Result
from ..quality import Assessment
from . import _sentences, _site_figures
from ._site import Found, by_name, candidates, is_on_one_map, smallest_caves

Checks = Assessment | Sequence[Assessment]

#: Those whose versions can change a result.
_LIBRARIES = ("numpy", "scipy", "numba")


def write_html(
    path: PathLike,
    found: Found,
    *,
    title: str = "Site report",
    checked: Checks | Mapping[str, Checks] | None = None,
    image: Result | Mapping[str, Result | None] | None = None,
    inputs: Iterable[PathLike] = (),
    command: str = "",
    notes: Iterable[str] = (),
) -> None:
    """Write the site report: where to drill, how deep, how sure, and what could have been missed.

    The page holds its own figures, runs no script and loads nothing, so that it can be sent to a
    client, read offline and printed. All names and notes are shown as plain text.

    Parameters
    ----------
    path : str or pathlib.Path
        The HTML file. Its folder is made if need be.
    found : karst_ext.interpretation.Interpretation, or a dict of them
        One line or area, or several by name, as `karst_ext.ensembles.interpret_lines` gives them.
    title : str
        The page's heading.
    checked : karst_ext.quality.Assessment, or a list of them, optional
        The quality control of the readings. For several lines, give a dict by name.
    image : karst_ext.inversion.Result, optional
        A smooth image, to draw under the section. For several lines, give a dict by name.
    inputs : sequence of str or pathlib.Path
        The files that were read. Each is listed with its size and its SHA-256 checksum.
    command : str
        The command or the script that makes the report again.
    notes : sequence of str
        Remarks for the reader, such as the warnings from reading the files.
    """
    lines = by_name(found)
    check_target(path)
    checks, images = _each("checked", checked, lines), _each("image", image, lines)
    given = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs)
    if Path(path).resolve() in (Path(one).resolve() for one in given):
        raise InputError(f"the report would overwrite {path}, which is one of its inputs")
    files = [_file(Path(one)) for one in dict.fromkeys(given)]
    views = [_line(name, one, checks.get(name), images.get(name)) for name, one in lines.items()]
    page = _template().render(
        title=title,
        date=datetime.date.today().isoformat(),
        headline=_sentences.headline(lines),
        bodies=candidates(lines),
        lines=views,
        is_named=any(lines),
        is_map=is_on_one_map(lines),
        systems=sorted({one.scheme.crs for one in lines.values() if one.scheme.crs}),
        map=_embedded(_site_figures.map_figure(lines)),
        notes=[notes] if isinstance(notes, str) else list(notes),
        files=files,
        command=command,
        version=__version__,
        libraries={"Python": platform.python_version()}
        | {name: metadata.version(name) for name in _LIBRARIES},
    )
    with replacing(path) as scratch:
        scratch.write_bytes(page.encode("utf-8", "replace"))


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"ceil": math.ceil, "finite": math.isfinite}
    environment.globals |= {"words": _sentences, "elevations_of": elevations_of}
    return environment.get_template("page.html")


def _each(name: str, given: Any, lines: Mapping[str, Interpretation]) -> dict[str, Any]:
    """An argument's value for each line that has one."""
    if isinstance(given, Mapping):
        named = {str(line): value for line, value in given.items()}
        if unknown := named.keys() - lines.keys():
            raise InputError(f"{argument(name)} names {sorted(unknown)}, which are not in found")
        return named
    if given is not None and len(lines) > 1:
        raise InputError(f"{argument(name)} must be a dict by name, since there are several lines")
    return dict.fromkeys(lines, given)


def _line(name: str, found: Interpretation, checked: Any, image: Result | None) -> dict[str, Any]:
    """All that the page shows of one line or area."""
    checks = list(checked) if isinstance(checked, list | tuple) else [checked] * bool(checked)
    for check in checks:
        _checks.instance("checked", check, Assessment)
    if image is not None:
        _checks.instance("image", image, Result)
    telling = (check for check in checks if check.dropped or check.error_models)
    return {
        "name": name,
        "found": found,
        "checks": checks,
        "has_image": image is not None,
        "readings": [_described(data) for data in found.data],
        "smallest": list(zip(*smallest_caves(found), strict=True)),
        "section": _embedded(_site_figures.section_figure(found, image)),
        "fit": _embedded(_site_figures.fit_figure(found)),
        "quality": [_embedded(plot.quality(check)) for check in telling],
        "missed": None if found.doubts else _embedded(_site_figures.missed_figure(found)),
    }


def _described(data: Data) -> str:
    scheme = data.scheme
    text = f"{len(data):,} readings on {len(np.setdiff1d(scheme.abmn, -1))} electrodes"
    text += f", {scheme.spacing:.3g} m apart"
    if np.iscomplexobj(data.apparent_resistivity):
        return text + ", with phases" + f" at {data.frequency:g} Hz" * bool(data.frequency)
    return text + ", with chargeabilities" * (data.chargeability is not None)


def _file(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        checksum = hashlib.file_digest(file, "sha256").hexdigest()
    return {"name": path.name, "size": path.stat().st_size, "checksum": checksum}


def _embedded(figure: Figure) -> str:
    return "data:image/png;base64," + base64.b64encode(plot.rendered(figure)).decode()
