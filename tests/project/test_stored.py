"""What released versions pickled still opens, and means the same."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gpulin as gl
from gpulin.curves import intersect
from tests.support.files import RELEASES


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_results_and_curves(release):
    stored = pickle.loads((release / "results.pickle").read_bytes())
    for name in ("roots", "float32 roots"):
        assert_allclose(
            stored[name].check().values, [2, 3], rtol=2 * np.finfo(stored[name].error.dtype).eps
        )
        assert stored[name].real_in(2.5, 4).tolist() == [3]
    assert_allclose(stored["eigenpairs"].check().values, [2, 3])
    assert (
        np.isnan(stored["eigenpairs"][...].error).all()
        and stored["eigenvalues"][...].vectors is None
    )
    assert_allclose(np.sort(stored["eigenvalues"].values), [2, 3])
    assert_allclose(np.sort(gl.linalg.eigvals(stored["pencil"]).values), [2, 3])
    square = gl.ProductFamily([[-4, 0], [0, 1]], left=stored["basis"], right=stored["basis"])
    assert gl.roots(square).tolist() == [-2, 2] and stored["status"] is gl.Status.OK
    curves, hits = stored["curves"], stored["hits"]
    assert hits.xy.tolist() == intersect(curves).xy.tolist() == [[1, 1]]
    assert len(hits.overlaps) == 1 and len(curves.split(hits)) == 7
    assert hits.passes.tolist() == [True] and hits.overlaps.passes.tolist() == [False]
    assert curves.unit is None and curves.parent.tolist() == list(range(len(curves)))


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_pickle_opens_before_gpulin_is_imported(release):
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer)['roots'].real_in().tolist())"
    stored = (release / "results.pickle").read_bytes()
    done = subprocess.run([sys.executable, "-c", code], input=stored, capture_output=True)
    assert done.stdout.strip() == b"[2.0, 3.0]", done.stderr
