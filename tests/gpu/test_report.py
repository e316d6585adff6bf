"""How the report ends when things go wrong. `make gpu-rehearsal` runs the whole of it."""

import subprocess
import sys

from tests.support.files import ROOT


def failed_report(folder, *options, flags=()):
    file = folder / "report.md"
    command = [sys.executable, *flags, "-m", "benchmarks.gpu_report", "--output", file, *options]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 1 and run.stdout.startswith(file.read_text())
    return file.read_text()


def test_a_part_that_has_no_time_is_stopped(tmp_path):
    text = failed_report(tmp_path, "--rehearse", "--minutes=0")
    assert "- Build: **ran out of time** (allow more MINUTES)" in text and text.count("```") == 2


def test_an_interpreter_without_the_packages_is_told_what_it_lacks(tmp_path):
    assert "- the package pytest-xdist" in failed_report(tmp_path, flags=["-S"])
