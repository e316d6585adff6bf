"""Long calls, repeated calls, and calls from several threads."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np
import pytest

import gpulin as gl
from gpulin._backend import eager
from gpulin._solvers import pipeline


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
        return gl.roots(f - gl.Chebyshev([1, 2], domain=rng.normal(size=2))).real_in(0, rows)

    solve(200)
    assert compilations
    compilations.clear()
    assert all(solve(rows).ok.all() for rows in range(70, 250, 13))
    assert not compilations


def test_ctrl_c_stops_a_long_call(rng, monkeypatch):
    chunks, take = [], eager._Operand.chunk

    def interrupting(self, start, stop, size):
        chunks.append(stop)
        if len(chunks) == 2:
            os.kill(os.getpid(), signal.SIGINT)
        return take(self, start, stop, size)

    monkeypatch.setattr(eager._Operand, "chunk", interrupting)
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


def test_the_pencil_takes_what_aberth_fails_on(monkeypatch):
    run = pipeline.Kernels.__call__

    def failing_on_odd_rows(kernels, request, inputs, outputs):
        answer = list(run(kernels, request, inputs, outputs))
        if request.step == pipeline.Step.ROOTS and not request.sizes[3]:
            answer[0] = answer[0].at[1::2].set(np.nan)
            answer[-1] = answer[-1].at[1::2].set(int(gl.Status.NOT_CONVERGED))
        return answer

    monkeypatch.setattr(pipeline.Kernels, "__call__", failing_on_odd_rows)
    pipeline.roots_task.cache_clear()
    r = gl.roots(gl.Monomial([[-k * k, 0, 1] for k in range(1, 4)]), method="aberth")
    pipeline.roots_task.cache_clear()
    assert r.ok.all() and r.tolist() == [[-1, 1], [-2, 2], [-3, 3]]
