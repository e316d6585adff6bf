"""Long calls, repeated calls, and calls from several threads."""

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import jax
import numpy as np
import pytest

import gpulin as gl
from gpulin._backend import eager
from gpulin._roots import task as pipeline
from tests.support.draws import BASES, Draw
from tests.support.judge import as_batch
from tests.support.routes import Route, routes


@pytest.fixture
def compilations():
    seen = []

    def listen(event, seconds, **_):
        if event.endswith("backend_compile_duration"):
            seen.append(event)

    jax.monitoring.register_event_duration_secs_listener(listen)
    yield seen
    jax.monitoring.unregister_event_duration_listener(listen)


def test_new_values_and_batch_sizes_compile_nothing(rng, compilations):
    def solve(rows):
        f = gl.Lagrange(rng.normal(size=(rows, 4)), nodes=rng.normal(size=4))
        f -= gl.Chebyshev([1, 2], domain=rng.normal(size=2))
        return gl.roots(f, method="qz").real_in(0, rows)

    solve(200)
    assert compilations
    compilations.clear()
    assert all(solve(rows).ok.all() for rows in range(70, 250, 13))
    assert not compilations


@pytest.mark.parametrize("basis", BASES)
def test_the_default_compiles_nothing(basis, compilations):
    for dtype in (np.float32, np.float64):
        problems = [[Draw(2, row, dtype).random(7, basis)] for row in range(3)]
        assert gl.roots(as_batch(problems, dtype) - 0.5).real_in(-1, [0, 1, 2]).ok.all()
    assert not compilations


def test_a_thousand_fractions_compile_nothing_and_interlace(compilations):
    poles = np.arange(1000.0)
    f = 1 + sum(1 / gl.Monomial([pole, -1]) for pole in poles)
    values = gl.roots(f).check().values
    assert not compilations and routes(f) == Route.ITERATION
    assert (values.real > poles).all() and (values.real[:-1] < poles[1:]).all()
    assert values.sum() == pytest.approx(poles.sum() + 1000, rel=1e-14)  # the trace


def test_a_first_call_does_not_import_lapack():
    code = "import sys, gpulin as gl; gl.roots(gl.Monomial([1, 2])).real_in()"
    subprocess.run(
        [sys.executable, "-c", f"{code}; assert 'scipy.linalg' not in sys.modules"], check=True
    )


def test_too_many_terms_are_refused():
    line = gl.Monomial([1, 2])
    f = sum([line] * 4095, line)
    with pytest.raises(ValueError, match="4097 terms is above the limit of 4096"):
        f + line


def _huge(kind, rng):
    """Each would take from ten seconds to many minutes."""
    c, x = rng.normal(size=20_001), np.cos(np.linspace(0, np.pi, 20_001))
    return {
        "iteration": lambda: gl.roots(gl.Lagrange(c * np.ones((8, 1)), nodes=x)),
        "refinement": lambda: gl.roots(gl.Lagrange(np.sin(50 * x), nodes=x)),
        "rescue": lambda: gl.roots(gl.Monomial(c * 10 ** rng.uniform(-200, 200, len(c)))),
        "qz": lambda: gl.roots(gl.Chebyshev(c[:3000]), method="qz"),
    }[kind]


@pytest.mark.parametrize("kind", ["iteration", "refinement", "rescue", "qz"])
def test_ctrl_c_stops_one_huge_problem(kind):
    """The kernel itself must give up: its call ends in an error, and not in a result."""
    code = f"from tests.backend.test_running import interrupt; interrupt({kind!r})"
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(__file__).parents[2])


def interrupt(kind):
    """Runs on the main thread of a process of its own, which a test's thread need not be."""
    solve, endings = eager._solve, []

    def watched(*args):
        threading.Timer(2.5 if kind == "qz" else 1, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            endings.append(solve(*args))
        except BaseException as error:
            endings.append(error)
            raise

    signal.signal(signal.SIGINT, signal.default_int_handler)
    eager._solve = watched
    with pytest.raises(KeyboardInterrupt):
        _huge(kind, np.random.default_rng(0))()
    eager._solve = solve
    assert gl.roots(gl.Chebyshev(np.eye(201)[200])).check().count == 200  # after the worker's end
    (ending,) = endings
    assert isinstance(ending, KeyboardInterrupt) or "interrupted" in str(ending)


def test_ctrl_c_stops_a_long_call(rng, monkeypatch):
    chunks, take = [], eager.Operand.chunk

    def interrupting(self, start, stop, size):
        chunks.append(stop)
        if len(chunks) == 2:
            os.kill(os.getpid(), signal.SIGINT)
        return take(self, start, stop, size)

    monkeypatch.setattr(eager.Operand, "chunk", interrupting)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        gl.roots(gl.Monomial(rng.normal(size=(200_000, 9))))
    signal.signal(signal.SIGINT, previous)
    assert chunks[-1] < 50_000
    assert gl.roots(gl.Monomial([6, -5, 1])).tolist() == [2, 3]


def test_progress_shows_a_bar(rng, capsys):
    f = gl.Monomial(rng.normal(size=(20_000, 3)))
    quiet = gl.roots(f)
    assert capsys.readouterr().err == ""
    assert (gl.roots(f, progress=True).values == quiet.values).all()
    assert "100%" in capsys.readouterr().err


def test_calls_from_several_threads(rng):
    y = rng.normal(size=(3000, 6))
    fs = [gl.Lagrange(y, nodes=np.arange(6) * k) + gl.Monomial([0, 1]) for k in range(1, 9)]
    with ThreadPoolExecutor(8) as pool:
        together = list(pool.map(gl.roots, fs * 2))
    for f, r in zip(fs * 2, together, strict=True):
        assert (r.values == gl.roots(f).values).all()


@pytest.mark.parametrize("transform", [lambda solve: solve, jax.jit], ids=["eager", "jit"])
def test_the_pencil_takes_what_aberth_fails_on(monkeypatch, transform):
    run = pipeline.RootsTask.run

    def failing_on_odd_rows(task, *args):
        answer = run(task, *args)
        fails = np.arange(len(answer.values)) % 2 * (not task.by_pencil)
        return answer._replace(
            values=answer.values + fails[:, None].astype(np.float32),
            status=answer.status + (fails * gl.Status.NOT_CONVERGED).astype(np.int32),
        )

    monkeypatch.setattr(pipeline.RootsTask, "run", failing_on_odd_rows)
    pipeline.roots_task.cache_clear()
    r = transform(gl.roots)(gl.Monomial([[-k * k, 0.0, 1] for k in range(1, 4)]))
    pipeline.roots_task.cache_clear()
    assert r.ok.all() and r.tolist() == [[-1, 1], [-2, 2], [-3, 3]]
