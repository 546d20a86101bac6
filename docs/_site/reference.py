"""Make the reference pages from the code: each package's ``__all__``, and each command's help."""

import contextlib
import functools
import importlib.util
import inspect
import io
import os
import pkgutil
import re
from pathlib import Path
from unittest import mock

from docutils import nodes
from sphinx import addnodes
from sphinx.util import logging

import karst_ext
from karst_ext.cli import main
from karst_ext.cli._main import COMMANDS

FOLDER = Path(__file__).parents[1] / "api"
#: pyGIMLi cannot be installed everywhere.
MISSING = () if importlib.util.find_spec("pygimli") else ("pygimli",)
#: Every public object, by its full name.
PUBLIC = {
    f"karst_ext.{part}.{name}": getattr(getattr(karst_ext, part), name)
    for part in karst_ext.__all__
    if part not in MISSING
    for name in getattr(karst_ext, part).__all__
}


def _home(name):
    """The name under which an object is described: that in the package which defines it."""
    package = ".".join(getattr(PUBLIC[name], "__module__", "").split(".")[:2])
    same = (other for other, value in PUBLIC.items() if value is PUBLIC[name])
    return next((other for other in same if other.startswith(f"{package}.")), name)


def _members(name):
    """The directive and the name of each documented member, but for those of a framework."""
    found = {}
    for base in reversed(PUBLIC[name].__mro__):
        for key, value in vars(base).items() if base.__module__.startswith("karst_ext") else ():
            if key.startswith("_") or not value.__doc__:
                found.pop(key, None)
            elif isinstance(value, property | functools.cached_property):
                found[key] = "autoproperty"
            elif inspect.isfunction(value) or isinstance(value, classmethod | staticmethod):
                found[key] = "automethod"
    return sorted((directive, key) for key, directive in found.items())


def _package_page(part):
    package = f"karst_ext.{part}"
    text = f"kx.{part}\n{'=' * (3 + len(part))}\n\n"
    if part in MISSING:
        return text + "This site was built without pyGIMLi, which this page needs.\n"
    text += f".. automodule:: {package}\n\n"
    names = [name for name in PUBLIC if name.startswith(f"{package}.")]
    own = [name for name in names if _home(name) == name]
    for title, kind in ("Functions", inspect.isroutine), ("Classes", inspect.isclass):
        if rows := [f"   {name.split('.')[-1]}\n" for name in own if kind(PUBLIC[name])]:
            text += f".. rubric:: {title}\n\n.. autosummary::\n   :toctree:\n   :signatures: none\n"
            text += f"\n{''.join(rows)}\n"
    if constants := [name for name in own if not callable(PUBLIC[name])]:
        text += ".. rubric:: Constants\n\n"
        text += "".join(
            f".. py:data:: {n.split('.')[-1]}\n\n   ``{PUBLIC[n]}``\n\n" for n in constants
        )
    if aliases := [name for name in names if name not in own]:
        text += ".. rubric:: Other names\n\n"
        text += "".join(f"- ``{name.split('.')[-1]}`` is `{_home(name)}`.\n" for name in aliases)
    return text


def _write_packages(app, config):
    FOLDER.mkdir(exist_ok=True)
    for path in FOLDER.glob("karst_ext.*.rst"):
        if path.stem.removesuffix("-class") not in PUBLIC:
            path.unlink()
    for part in karst_ext.__all__:
        path, text = FOLDER / f"{part}.rst", _package_page(part)
        if not path.exists() or path.read_text("utf-8") != text:
            path.write_text(text, "utf-8")
    config.autosummary_generate = [f"api/{part}.rst" for part in karst_ext.__all__]
    config.autosummary_context = {"members_of": {n: _members(n) for n in _classes()}}
    # `fit` and `Fit` would share a file on macOS and Windows.
    config.autosummary_filename_map = {n: f"{n}-class" for n in _classes() if n.lower() in PUBLIC}


def _classes():
    return [name for name, value in PUBLIC.items() if inspect.isclass(value)]


def _add_help(app, page, source):
    if page != "commands":
        return
    for command in COMMANDS:
        with (
            contextlib.redirect_stdout(io.StringIO()) as text,
            mock.patch.dict(os.environ, COLUMNS="100", NO_COLOR="1"),
            contextlib.suppress(SystemExit),
        ):
            main([command, "--help"])
        _usage, rest = text.getvalue().split("\n\n", 1)
        source[0] += f"\n## karst-ext {command}\n\n```text\n{rest}```\n"


def _link_names(app, doctree):
    """Link each ``kx.package.name`` in the prose to its description, and refuse a wrong one."""
    for node in list(doctree.findall(nodes.literal)):
        match = re.match(r"kx\.(\w+)(\.\w+)?", node.astext())
        if not match or match[1] in MISSING:
            continue
        name = f"karst_ext{match[0][2:]}"
        try:
            pkgutil.resolve_name(name)
        except (AttributeError, ImportError):
            logging.getLogger(__name__).warning(f"{match[0]} does not exist", location=node)
        if not isinstance(node.parent, nodes.reference | nodes.title | addnodes.pending_xref):
            target = _home(name) if name in PUBLIC else name
            link = addnodes.pending_xref("", refdomain="py", reftype="obj", reftarget=target)
            node.replace_self(link)
            link += node


def _hide_signatures(app, what, name, value, options, signature, returned):
    """A class with private fields is a result, which the user does not construct."""
    is_result = what == "class" and re.search(r"[(,] ?_\w", signature or "")
    return ("", None) if is_result else None


def _link_dois(app, doctree):
    for text in list(doctree.findall(nodes.Text)):
        first, *rest = re.split(r"(?<=doi:)(10\.\S*\w)", str(text))
        if rest and isinstance(text.parent, nodes.paragraph):
            pieces = [nodes.Text(first)]
            for doi, after in zip(rest[::2], rest[1::2], strict=True):
                pieces.append(nodes.reference("", doi, refuri=f"https://doi.org/{doi}"))
                pieces.append(nodes.Text(after))
            text.parent.replace(text, pieces)


def setup(app):
    app.connect("config-inited", _write_packages)
    app.connect("autodoc-process-signature", _hide_signatures)
    app.connect("source-read", _add_help)
    app.connect("env-get-outdated", lambda *_: ["commands"])
    app.connect("doctree-read", _link_names)
    app.connect("doctree-read", _link_dois)
    return {"parallel_read_safe": True}
