"""The demo finds what its site holds, and its files serve the other commands."""

import ast
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import karst_ext as kx
from karst_ext._numerics.compiled import _compile
from karst_ext.cli import main
from karst_ext.cli._compiling import compile_notice


def test_the_demo_recovers_its_site(tmp_path, capsys):
    folder = tmp_path / "岩溶 site"
    assert main(["demo", "-o", str(folder)]) == 0
    printed = capsys.readouterr().out
    assert (folder / "overview.png").stat().st_size > 50_000
    assert "2 holes are proposed" in (folder / "report.html").read_text("utf-8")
    assert len(re.findall(r"Hole \d meets the", printed)) == 2

    holes = kx.io.read_table(folder / "holes.csv")
    found = dict(zip(holes["fill"], holes["distance (m)"], strict=True))
    assert found == {"clay": pytest.approx(52, abs=3), "water": pytest.approx(91, abs=3)}
    soil = kx.io.read_table(folder / "soil-depth.csv")
    assert np.median(np.abs(soil["depth (m)"] - soil["true depth (m)"])) < 0.2

    # The meter sees the fracture zone sharply, which must not pass for rough rock.
    line, meter = kx.io.read_ert(folder / "dipole-dipole.dat"), folder / "conductivity.csv"
    both = kx.interpretation.interpret(line, soundings=kx.io.read_fdem(meter))
    assert sorted(hole.distance for hole in both.holes) == pytest.approx([52, 91], abs=3)

    commands = {words[1]: words[1:] for words in map(shlex.split, printed.splitlines()[-5:])}
    assert set(commands) == {"interpret", "fdem", "profile", "ert", "spectrum"}
    for name in ("fdem", "profile", "spectrum"):  # The demo itself has just inverted the ERT line.
        assert main(commands[name]) == 0


def test_the_demo_makes_only_public_calls():
    used = set()
    for path in (Path(kx.__file__).parent / "demo").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == 2:
                assert node.module is None
                assert {alias.name for alias in node.names} <= set(kx.__all__)
            if isinstance(node, ast.Attribute):
                assert not node.attr.startswith("_")
                if getattr(node.value, "id", None) in kx.__all__:
                    used.add((node.value.id, node.attr))
    assert ("interpretation", "interpret") in used
    assert not [(part, name) for part, name in used if name not in getattr(kx, part).__all__]


def test_compiling_is_announced_once(capsys):
    add_one = _compile(eval("lambda x: x + 1"), set())  # Without a file it has no cache.
    with compile_notice():
        assert (add_one(1), add_one(1.5)) == (2, 2.5)
    assert capsys.readouterr().err.count("Compiling") == 1
    with compile_notice():
        add_one(2)
    assert not capsys.readouterr().err
