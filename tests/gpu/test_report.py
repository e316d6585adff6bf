"""How the report ends when things go wrong. `make gpu-rehearsal` runs the whole of it."""

import io
import os
import subprocess
import sys

from benchmarks.gpu_report import Report
from tests.support.files import ROOT


def reported(code, seconds=60):
    file = io.StringIO()
    passed = Report(file, seconds, dict(os.environ)).part("A part", ["-c", code])
    return passed, file.getvalue()


def test_a_part_that_fails_says_why():
    assert reported("print(1)")[0]
    passed, text = reported("1 / 0")
    assert not passed and "ZeroDivisionError" in text and "**failed**" in text


def test_a_part_that_hangs_is_stopped_and_keeps_what_it_printed():
    code = "import signal, time; signal.signal(2, signal.SIG_IGN); print('begun'); time.sleep(999)"
    passed, text = reported(code, seconds=5)
    assert not passed and "begun\n```" in text and "ran out of time" in text


def test_an_interpreter_without_the_packages_is_told_what_it_lacks(tmp_path):
    command = [sys.executable, "-S", "-m", "benchmarks.gpu_report", "--output", tmp_path / "r.md"]
    assert subprocess.run(command, cwd=ROOT, capture_output=True).returncode == 1
    assert "- the package pytest-xdist" in (tmp_path / "r.md").read_text()
