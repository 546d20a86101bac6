"""Imports point one way, cost little, and expose only what is meant to be public."""

import ast
import importlib
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import karst_ext as kx

ROOT = Path(kx.__file__).parent
#: Each part may import only those of a lower rank. Private top-level modules have rank 0.
RANKS = [
    {"meshes"},
    {"media", "spectra"},
    {"geology"},
    {"ert", "fdem"},
    {"priors"},
    {"quality"},
    {"inversion"},
    {"interpretation"},
    {"profiling"},
    {"ensembles"},
    {"io", "plot"},
    {"pygimli", "simpeg"},
    {"report"},
    {"demo"},
    {"cli"},
]
RANK = {part: rank for rank, parts in enumerate(RANKS, 1) for part in parts}


def imports(path):
    """Everything that a module imports, as absolute dotted names in parts."""
    package = ("karst_ext", *path.relative_to(ROOT).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            base += tuple(node.module.split(".")) if node.module else ()
            yield from ((*base, alias.name) for alias in node.names)


def modules():
    """The path of each module, and the part that it belongs to."""
    for path in sorted(set(ROOT.rglob("*.py")) - {ROOT / "__init__.py"}):
        yield path, path.relative_to(ROOT).parts[0].removesuffix(".py")


def test_imports_point_one_way():
    for path, part in modules():
        assert part in RANK or part.startswith("_"), path
        for name in imports(path):
            if name[0] == "karst_ext" and len(name) > 1 and name[1] in RANK.keys() - {part}:
                assert RANK[name[1]] < RANK.get(part, 0), (path, name)
            if name[0] in ("simpeg", "pygimli"):
                assert part == name[0], (path, name)


def test_no_part_imports_what_is_private_to_another():
    assert not [
        (path.name, ".".join(name))
        for path, part in modules()
        for name in imports(path)
        if name[0] == "karst_ext" and name[1:2] != (part,)
        if any(word.startswith("_") for word in name[2:])
    ]


def test_a_class_name_means_one_thing():
    names = Counter(
        node.name
        for path, _ in modules()
        for node in ast.parse(path.read_text("utf-8")).body
        if isinstance(node, ast.ClassDef)
    )
    assert not [name for name, count in names.items() if count > 1]


def run(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)


def test_importing_the_package_loads_nothing_heavy():
    loaded = set(run("import sys, karst_ext; print(*sys.modules)").stdout.split())
    assert not loaded & {"matplotlib", "numba", "numpy", "pygimli", "simpeg"}


def test_the_rest_works_without_pygimli():
    code = """
import sys
sys.modules["pygimli"] = None
import karst_ext as kx
for part in set(kx.__all__) - {"pygimli"}:
    for name in getattr(kx, part).__all__:
        getattr(getattr(kx, part), name)
try:
    kx.pygimli.invert_ert
except ModuleNotFoundError as error:
    print(error)
"""
    assert "needs the pygimli package" in run(code).stdout


@pytest.mark.parametrize("part", kx.__all__)
def test_public_names_are_deliberate_and_documented(part):
    if part == "pygimli":
        pytest.importorskip("pygimli")
    package = importlib.import_module(f"karst_ext.{part}")
    assert not list((ROOT / part).glob("[a-z]*.py"))
    for name in package.__all__:
        assert getattr(package, name).__doc__, name
