from pathlib import Path

import nbclient
import nbformat
import pytest

FOLDER = Path(__file__).parents[2] / "notebooks"
CLAIMS = {
    "quickstart": "crossings.count.sum() > 5000 and residual < 1e-11 and (highest > 22).all()",
    "drawing": "len(hits) == len(intersect(part)) + 2",
    "accuracy": "medians['gpulin'][-1] < 1e-14 and medians['via monomials'][-1] > 1e-3",
    "campbell": "np.allclose(hertz[:, :2], bounce, rtol=1e-3) and (np.diff(hertz[:, 3]) > 0).all()",
    "training": "losses[-1] < 1e-3 * losses[0]",
}


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_draws_and_shows_what_it_claims(path):
    book = nbformat.read(path, 4)
    book.cells.append(nbformat.v4.new_code_cell(f"assert {CLAIMS[path.stem]}"))
    nbclient.NotebookClient(book, resources={"metadata": {"path": FOLDER}}).execute()
    outputs = [output for cell in book.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
