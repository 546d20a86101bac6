"""The manual lists each of the frameworks' private names that the adapters use."""

import ast
import importlib
import re
from pathlib import Path

import pytest

import karst_ext as kx

ROOT = Path(kx.__file__).parent
PRIVATE = re.compile(r"_[a-zA-Z]\w*")


def defined(source):
    """The private names that some source gives to methods and attributes."""
    nodes = list(ast.walk(ast.parse(source)))
    names = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    for node in nodes:
        if isinstance(getattr(node, "ctx", None), ast.Store):
            names.add(getattr(node, "attr", None) or getattr(node, "id", ""))
    return set(filter(PRIVATE.fullmatch, names))


def mentioned(source):
    """The private names that it defines, reads as attributes, or holds as text."""
    nodes = list(ast.walk(ast.parse(source)))
    names = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    names |= {str(node.value) for node in nodes if isinstance(node, ast.Constant)}
    return defined(source) | set(filter(PRIVATE.fullmatch, names))


def inherited(cls):
    """The private names of a class's foreign bases, so that a chance clash is found too."""
    names = set()
    for base in cls.__mro__:
        if base.__module__.split(".")[0] in ("simpeg", "pygimli", "discretize"):
            names |= set(vars(base))
            for member in vars(base).values():
                for function in (member, getattr(member, "fget", 0), getattr(member, "fset", 0)):
                    names |= set(getattr(getattr(function, "__code__", 0), "co_names", ()))
    return names


@pytest.mark.parametrize("part", ["simpeg", "pygimli"])
def test_the_manual_lists_them(part):
    pytest.importorskip(part)
    sources = {path: path.read_text("utf-8") for path in (ROOT / part).glob("_[a-z]*.py")}
    everything = "\n".join(sources.values())
    used = mentioned(everything) - defined(everything)
    for path, source in sources.items():
        module = importlib.import_module(f"karst_ext.{part}.{path.stem}")
        for node in ast.parse(source).body:
            if isinstance(node, ast.ClassDef):
                used |= mentioned(ast.unparse(node)) & inherited(getattr(module, node.name))
    manual = (Path(__file__).parents[1] / "docs" / "contributing.md").read_text("utf-8")
    rows = re.findall(rf"^\| {part} \|(.*?)\|", manual, re.M | re.I)
    assert used == set(re.findall(r"`(_\w+)`", " ".join(rows)))
