"""The layers, the command line, and the examples that the docs show."""

import ast
import doctest
import re
from pathlib import Path

import pytest

from gpulin._cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [
    p.relative_to(ROOT).as_posix()
    for p in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
    if "```pycon" in p.read_text()
]
LAYERS = ["_core", "_backend", "_bases", "_functions", "_pencils", "_matrix", "_solvers"]
LAYERS += ["_spans", "_drawings", "_curves", "_plots", "_features", "_cli"]


def test_imports_run_one_way():
    for rank, layer in enumerate(LAYERS):
        for path in (ROOT / "gpulin" / layer).glob("*.py"):
            nodes = ast.walk(ast.parse(path.read_text()))
            modules = [n.module for n in nodes if isinstance(n, ast.ImportFrom)]
            used = {m.split(".")[1] for m in modules if m.startswith("gpulin.")}
            assert used <= set(LAYERS[: rank + 1]), path


def test_demo(capsys):
    assert main(["demo"]) == 0
    printed = capsys.readouterr().out
    assert "10,000 of 10,000" in printed
    assert float(re.search(r"from NumPy's: (\S+)", printed)[1]) < 1e-8
    assert (
        "2,000 of 2,000" in printed and float(re.search(r"worst error: +(\S+)", printed)[1]) < 1e-14
    )
    assert printed.count("first call") == printed.count('"qz"') == 2


def test_info(capsys):
    assert main(["info"]) == 0
    assert re.search(r"CPU: .*(baseline|avx)(.|\n)*GPU: ", capsys.readouterr().out)


@pytest.mark.parametrize("page", [page for page in PAGES if page != "docs/pipelines.md"])
def test_the_examples_print_what_the_docs_show(page):
    run_examples(page)


def run_examples(page):
    text = "\n".join(re.findall(r"```pycon\n(.*?)```", (ROOT / page).read_text(), re.DOTALL))
    examples = doctest.DocTestParser().get_doctest(text, {}, page, page, 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted and not failed
