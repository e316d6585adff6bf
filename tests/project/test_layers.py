"""Who may import whom."""

import ast
import graphlib
import re

from tests.support.files import ROOT

# Each layer, and the layers that it may import besides those that they may.
LAYERS = {
    "_core": [],
    "_backend": ["_core"],
    "_bases": ["_core"],
    "_functions": ["_backend", "_bases"],
    "_pencils": ["_functions"],
    "_sweeps": ["_backend"],
    "_roots": ["_pencils", "_sweeps"],
    "_real": ["_roots"],
    "_polyeig": ["_pencils", "_sweeps"],
    "_linearize": ["_pencils"],
    "_linalg": ["_polyeig"],
    "_curves": ["_backend"],
    "_plots": ["_real", "_curves"],
    "_features": ["_real"],
    "_cli": ["_plots"],
}


def below(layer):
    return {layer}.union(*map(below, LAYERS[layer]))


def imported(path):
    """The dotted names that a file imports, in any form and at any depth."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_layers_import_only_those_below_them():
    folders = {path.parent.name for path in ROOT.glob("gpulin/*/__init__.py")}
    assert folders == set(LAYERS)
    for layer in LAYERS:
        for path in (ROOT / "gpulin" / layer).rglob("*.py"):
            used = {name.split(".")[1] for name in imported(path) if name.startswith("gpulin._")}
            assert used <= below(layer), path


def test_no_modules_import_each_other():
    paths = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): path
        for path in ROOT.glob("gpulin/**/*.py")
    }
    graph = {
        module: {
            m for name in imported(path) for m in (name, name.rpartition(".")[0]) if m in paths
        }
        for module, path in paths.items()
    }
    assert "gpulin._roots.task" in graph["gpulin._roots.api"]
    graphlib.TopologicalSorter(graph).prepare()


def test_only_the_functions_layer_reads_a_functions_fields():
    readers = {
        path.parent.name
        for path in ROOT.glob("gpulin/**/*.py")
        if re.search(r"\._(forms|coefs|given)\b", path.read_text())
    }
    assert readers == {"_functions"}


def test_what_tests_share_is_in_support():
    for path in ROOT.glob("tests/**/*.py"):
        own = [name for name in imported(path) if name.startswith(("tests.", "benchmarks"))]
        assert all(name.startswith("tests.support.") for name in own), path
