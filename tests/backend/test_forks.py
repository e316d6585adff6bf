"""A forked child is refused if JAX had started, and only then."""

import subprocess
import sys

import pytest

SCRIPT = """
import os, signal, sys
import gpulin as gl

def solve_in_a_child():
    if not os.fork():
        signal.alarm(60)
        try:
            print(gl.roots(gl.Monomial([-2, 1])).real_in().tolist(), flush=True)
        except RuntimeError as error:
            print("refused" if "spawn" in str(error) else error, flush=True)
        os._exit(0)
    os.wait()

{change}
solve_in_a_child()
gl.Monomial([-2, 1])(0)  # which starts JAX
solve_in_a_child()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the threads are read from /proc")
@pytest.mark.parametrize(
    "change",
    ["", "del sys.modules['jax._src.xla_bridge'].backends_are_initialized"],
    ids=["as JAX is", "without JAX's private function"],
)
def test_a_child_solves_or_names_the_start_method(change):
    script = SCRIPT.format(change=change)
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.split() == ["[2.0]", "refused"], done.stderr
