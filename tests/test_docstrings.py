"""Everything public has a full NumPy docstring, since those are the manual's API reference.

A property needs only a sentence. A method may inherit its docstring from a base class of ours. What
overrides a member of a foreign class, such as SimPEG's or pyGIMLi's, is exempt, because that class
defines what it takes and returns.
"""

import dataclasses
import functools
import importlib
import inspect

import pytest
from numpydoc.docscrape import NumpyDocString
from numpydoc.validate import validate

import karst_ext as kx

#: Codes of numpydoc's checks: a summary of one sentence on one line, and known sections in order.
SUMMARY = {"GL06", "GL07", "GL08", "SS01", "SS03", "SS06"}
#: All parameters in order, and what is returned or yielded, each with its type and description.
SIGNATURE = {"PR01", "PR02", "PR03", "PR04", "PR07", "PR09", "PR10", "RT01", "RT03", "RT05", "YD01"}


def is_ours(owner):
    return owner.__module__.startswith("karst_ext")


def faults_of(name, codes):
    return [f"{name}: {text}" for code, text in validate(name)["errors"] if code in codes]


def faults_of_class(name, cls):
    """As for a function, but a dataclass may list its fields under Attributes instead."""
    yield from faults_of(name, (SUMMARY | SIGNATURE) - {"PR01", "PR03"})
    sections = NumpyDocString(inspect.getdoc(cls) or "")
    parameters, attributes = (
        [word.strip(" \\*") for entry in sections[title] for word in entry.name.split(",")]
        for title in ("Parameters", "Attributes")
    )
    taken = inspect.signature(cls).parameters if is_ours(constructor_of(cls)) else {}
    wanted = [parameter for parameter in taken if not parameter.startswith("_")]
    listed = parameters + attributes * dataclasses.is_dataclass(cls)
    if missing := [parameter for parameter in wanted if parameter not in listed]:
        yield f"{name}: {missing} not documented"
    if parameters != [parameter for parameter in wanted if parameter in parameters]:
        yield f"{name}: parameters out of order"
    for entry in sections["Attributes"]:
        if not (entry.type and entry.desc):
            yield f"{name}: attribute {entry.name} needs a type and a description"


def constructor_of(cls):
    return next(base for base in cls.__mro__ if "__init__" in vars(base))


def faults_of_members(name, cls):
    """Those of the methods and properties that the class has from this package."""
    ours = [base for base in cls.__mro__ if is_ours(base)]
    foreign = {member for base in cls.__mro__ if base not in ours for member in vars(base)}
    for member in sorted({member for base in ours for member in vars(base)} - foreign):
        value = inspect.getattr_static(cls, member)
        # SimPEG makes the properties of a simulation's physical parameters itself.
        if member.startswith("_") or (isinstance(value, property) and not is_ours(value.fget)):
            continue
        if isinstance(value, property | functools.cached_property):
            if not (inspect.getdoc(value) or "").split("\n\n")[0].endswith("."):
                yield f"{name}.{member}: a property needs a sentence"
        elif inspect.isroutine(value):
            documented = (b for b in ours if member in vars(b) and getattr(b, member).__doc__)
            owner = next(documented, cls)
            path = f"{owner.__module__}.{owner.__name__}.{member}"
            yield from faults_of(path, SUMMARY | SIGNATURE)


@pytest.mark.parametrize("part", kx.__all__)
def test_public_names_have_full_docstrings(part):
    if part == "pygimli":
        pytest.importorskip("pygimli")
    package = importlib.import_module(f"karst_ext.{part}")
    faults = []
    for public in package.__all__:
        name, value = f"{package.__name__}.{public}", getattr(package, public)
        if inspect.isclass(value):
            faults += [*faults_of_class(name, value), *faults_of_members(name, value)]
        elif callable(value):
            faults += faults_of(name, SUMMARY | SIGNATURE)
    assert not faults, "\n".join(faults)
