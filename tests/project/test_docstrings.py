"""Every public name is documented and in the reference, and every example prints what it shows."""

import ast
import enum
import importlib
import inspect
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest

import gpulin as gl
from tests.support.examples import run_doctest
from tests.support.files import ROOT


def exported(module):
    """Its `__all__`, read from the source so that no extra is needed."""
    path = ROOT / "gpulin" / f"{module.partition('.')[2] or '__init__'}.py"
    return ast.literal_eval(re.search(r"^__all__ = (\[.*?\])", path.read_text(), re.M | re.S)[1])


MODULES = ["gpulin", *(f"gpulin.{path.stem}" for path in sorted(ROOT.glob("gpulin/[!_]*.py")))]
EXPORTED = [
    f"{module}.{name}"
    for module in MODULES
    for name in exported(module)
    if f"{module}.{name}" not in MODULES
]


def docstrings(node, name):
    """The name, the text and the line of each docstring in a module, at any depth."""
    if isinstance(node, ast.ClassDef | ast.FunctionDef):
        name = f"{name}.{node.name}"
    can_have_one = isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef)
    if can_have_one and (text := ast.get_docstring(node)):
        yield name, text, node.body[0].lineno
    for child in ast.iter_child_nodes(node):
        yield from docstrings(child, name)


def examples():
    for path in sorted(ROOT.glob("gpulin/**/*.py")):
        file = path.relative_to(ROOT)
        module = ".".join(file.with_suffix("").parts)
        for name, text, line in docstrings(ast.parse(path.read_text()), module):
            if ">>>" in text:
                yield pytest.param(text, file.as_posix(), line, id=name)


def load(name):
    module, _, attribute = name.rpartition(".")
    if module == "gpulin.sklearn":
        pytest.importorskip("sklearn")
    return getattr(importlib.import_module(module), attribute)


def members(cls):
    """The public methods and properties that gpulin gives a class, inherited ones included."""
    names = {
        name
        for base in cls.__mro__
        if base.__module__.startswith("gpulin.")
        for name in vars(base)
        # scikit-learn adds the `set_` methods to each estimator.
        if name == "__call__" or not re.fullmatch(r"_.*|set_\w+_request", name)
    }
    for name in sorted(names):
        member = getattr(cls, name)
        if isinstance(member, property) or inspect.isroutine(member):
            yield name, member


def arguments(thing):
    if isinstance(thing, property | enum.EnumType):
        return []
    return [
        name
        for name, parameter in inspect.signature(thing).parameters.items()
        if name != "self" and parameter.kind != parameter.VAR_POSITIONAL
    ]


def described(text):
    """The names that have an entry under Args or Attributes. One entry may be `a, b: ...`."""
    sections = re.findall(r"^(?:Args|Attributes):\n((?: .*\n)+)", text + "\n", re.M)
    entries = re.findall(r"^    (\S[\w*, ]*):", "".join(sections), re.M)
    return set(re.findall(r"\w+", " ".join(entries)))


def faults(name, thing, needs_example):
    text = inspect.cleandoc(thing.__doc__ or "")
    if not text:
        yield f"{name} has no docstring"
    if needs_example and not re.search(r"^Examples?:\n(.|\n)*>>> ", text, re.M):
        yield f"{name} has no example"
    for argument in arguments(thing):
        if argument not in described(text):
            yield f"{name} does not describe its argument {argument}"


@pytest.mark.parametrize("name", EXPORTED)
def test_a_public_name_is_documented(name):
    thing = load(name)
    found = list(faults(name, thing, needs_example=True))
    for attribute, member in members(thing) if isinstance(thing, type) else ():
        found += faults(f"{name}.{attribute}", member, needs_example=False)
    assert not found, "\n".join(found)


def test_a_poor_docstring_is_noticed():
    def scale(a, by):
        """Scales a number by another.

        Args:
            a: a number to multiply
                by: this line only continues the entry.
        """

    assert list(faults("scale", scale, needs_example=True)) == [
        "scale has no example",
        "scale does not describe its argument by",
    ]
    assert list(faults("f", lambda: None, needs_example=False)) == ["f has no docstring"]


def test_the_reference_lists_every_public_name():
    pages = "".join(path.read_text() for path in ROOT.glob("docs/reference/*.rst"))
    listed = set(re.findall(r"^\.\. auto(?:class|function):: (\S+)$", pages, re.M))
    assert listed == {*EXPORTED} - {"gpulin.linalg.Eigenvalues"}  # which is gpulin.Eigenvalues


@pytest.mark.parametrize(("text", "path", "line"), list(examples()))
def test_an_example_prints_what_it_shows(text, path, line, tmp_path, monkeypatch):
    if re.search(r">>> .*sklearn", text):
        pytest.importorskip("sklearn")
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    try:
        run_doctest(text, {"gl": gl, "np": np}, path, line - 1)
    finally:
        plt.close("all")
