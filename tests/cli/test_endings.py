"""What happens at a full disk and at a signal, and with an array on the standard input."""

import errno
import io
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

from gpulin._cli import roots


def test_an_array_on_the_standard_input(run, monkeypatch):
    saved = io.BytesIO()
    np.save(saved, [-3.0, 2])
    for data, status, text in [
        (saved.getvalue(), 0, "0,1.5,"),
        (saved.getvalue()[:-1], 2, "no whole"),
    ]:
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        ended, out, err = run("monomial:-")
        assert ended == status and text in out + err


def test_a_full_disk_leaves_the_old_file(run, monkeypatch, tmp_path):
    def fail(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    status, _, err = run("monomial:a.csv -o out.csv", a="-3,2\n", out="old")
    assert (status, err) == (2, "gpulin: out.csv: No space left on device\n")
    assert (tmp_path / "out.csv").read_text() == "old" and len(list(tmp_path.iterdir())) == 2


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_standard_output_is_reported_once():
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "gpulin", "roots", "monomial:-"]
        done = subprocess.run(
            command, input="-3,2\n", stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert done.returncode == 2
    assert done.stderr == "gpulin: the standard output: No space left on device\n"


def test_sigterm_leaves_the_old_file(run, monkeypatch, tmp_path):
    def terminate(*_):
        assert signal.getsignal(signal.SIGTERM) != signal.SIG_DFL
        signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr(roots, "_solve", terminate)
    with pytest.raises(SystemExit, match="143"):
        run("monomial:a.csv -o out.csv", a="-3,2\n", out="old")
    assert (tmp_path / "out.csv").read_text() == "old" and len(list(tmp_path.iterdir())) == 2
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
