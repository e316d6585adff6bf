"""Builds gpulin, tests and times it on a GPU, and writes one report. `make gpu-report` runs this.

It uses the interpreter that runs it, and neither downloads nor installs anything. This script needs
only the standard library, so that it can say what else is missing.
"""

import argparse
import contextlib
import importlib.metadata
import importlib.util
import os
import platform
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import IO, TextIO

ROOT = Path(__file__).parents[1]
# Each module, and the package that has it.
_NEEDED = {
    "jax": "jax",
    "tqdm": "tqdm",
    "pytest": "pytest",
    "xdist": "pytest-xdist",
    "scikit_build_core": "scikit-build-core",
}
_SHOWN = ("numpy", "scipy", "jax", "jaxlib", "cupy", "torch", "nvidia-cuda-nvrtc")
_ABSENT_IN_REHEARSAL = ("flint", "ezdxf", "dask")  # as on a machine that was set up for other work
_SHARE_FOR_TESTS = 0.6  # of the time that is left after the trials
_GRACE_SECONDS = 3  # for a part that is stopped to say how far it came
_MOST_WORKERS = 16  # each takes about 2 GB of the GPU's memory for CUDA itself
_BUILD = (
    "import sys; from scikit_build_core.build import build_wheel; "
    "build_wheel(sys.argv[1], "
    "{'build-dir': 'build', 'logging.level': 'ERROR', "
    "'cmake.define.CMAKE_INSTALL_MESSAGE': 'NEVER'})"
)


class Report:
    """Every line goes to the terminal and to the file at once, so a run cut short still tells."""

    def __init__(self, file: TextIO, seconds: float, environment: dict[str, str]) -> None:
        self.file, self.environment = file, environment
        self.start = time.monotonic()
        self.end = self.start + seconds
        self.outcomes: dict[str, str] = {}

    @property
    def seconds_left(self) -> float:
        return self.end - time.monotonic()

    def say(self, line: str = "") -> None:
        line = line.replace(str(ROOT), ".").replace(str(Path.home()) + os.sep, "~/")
        for stream in sys.stdout, self.file:
            print(line, file=stream, flush=True)

    def part(
        self, title: str, arguments: Sequence[str], share: float = 1, *, is_table: bool = False
    ) -> bool:
        """Runs Python on the arguments, for at most that share of the time that is left."""
        self.say(f"\n## {title}\n" + "\n```" * (not is_table))
        start, seconds = time.monotonic(), self.seconds_left * share - _GRACE_SECONDS
        outcome = "**interrupted**"
        with tempfile.TemporaryFile("w+", errors="replace") as errors:
            try:
                # Messages would break up a table, so there they come afterwards.
                code = self._run(arguments, seconds, errors if is_table else subprocess.STDOUT)
                is_late = time.monotonic() - start >= seconds
                failure = "**ran out of time** (allow more MINUTES)" if is_late else "**failed**"
                outcome = failure if code else "passed"
            finally:
                errors.seek(0)
                if not is_table:
                    self.say("```")
                elif complaints := errors.read().strip():
                    self.say(f"\n```\n{complaints}\n```")
                self.outcomes[title] = f"{outcome}, after {time.monotonic() - start:.0f} s"
                self.say(f"\n{title}: {self.outcomes[title]}.")
        return not code

    def _run(self, arguments: Sequence[str], seconds: float, errors: IO[str] | int) -> int:
        process = subprocess.Popen(
            [sys.executable, "-u", *arguments],
            cwd=ROOT,
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=errors,
            errors="replace",
            start_new_session=True,
        )

        def stop(how: int) -> None:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, how)

        timers = [
            threading.Timer(seconds, stop, [signal.SIGINT]),
            threading.Timer(seconds + _GRACE_SECONDS, stop, [signal.SIGKILL]),
        ]
        try:
            for timer in timers:
                timer.start()
            for line in process.stdout or ():
                self.say(line.rstrip())
            return process.wait()
        finally:
            for timer in timers:
                timer.cancel()
            stop(signal.SIGKILL)


def _describe_machine(report: Report, is_rehearsal: bool) -> None:
    report.say("# gpulin on " + ("the emulator" if is_rehearsal else "a GPU") + "\n")
    if is_rehearsal:
        report.say("**This is a rehearsal. No GPU ran, and the times say nothing of one.**\n")
    packages = sorted(
        {f"{x.name} {x.version}" for x in importlib.metadata.distributions() if _is_shown(x.name)}
    )
    report.say(f"- {time.strftime('%Y-%m-%d')}, {platform.platform()}, {os.cpu_count()} cores")
    report.say(f"- Python {platform.python_version()}, {', '.join(packages)}")
    for command in (
        "git log -1 --format=commit%x20%h",
        "nvidia-smi --query-gpu=name,memory.total,driver_version --format=csv,noheader",
    ):
        if shutil.which(command.split()[0]):
            run = subprocess.run(command.split(), cwd=ROOT, capture_output=True, text=True)
            for line in run.stdout.splitlines():
                report.say(f"- {line}")


def _is_shown(name: str | None) -> bool:
    name = name or ""
    return "cupy" in name or name.lower().replace("_", "-").split("-cu1")[0] in _SHOWN


def _missing(is_rehearsal: bool, path: str) -> list[str]:
    packages = [package for name, package in _NEEDED.items() if not importlib.util.find_spec(name)]
    if not is_rehearsal and not importlib.util.find_spec("cupy"):
        packages.append("cupy-cuda13x (or cupy-cuda12x)")
    if not is_rehearsal and not any(
        importlib.util.find_spec(f"jax_cuda{k}_plugin") for k in (12, 13)
    ):
        packages.append("jax[cuda13] (or jax[cuda12])")
    programs = ["cmake", os.environ.get("CXX", "c++"), *["nvidia-smi"] * (not is_rehearsal)]
    return [
        *(f"the package {name}" for name in packages),
        *(f"the program {name}" for name in programs if not shutil.which(name, path=path)),
    ]


def _environment(site: Path, is_rehearsal: bool) -> dict[str, str]:
    def before(name: str, folder: Path) -> str:
        return os.pathsep.join(filter(None, [str(folder), os.environ.get(name)]))

    own = {
        "PATH": before("PATH", Path(sys.executable).parent),
        "PYTHONPATH": before("PYTHONPATH", site),
        "PIP_NO_INDEX": "1",
        "XLA_PYTHON_CLIENT_PREALLOCATE": "false",  # the workers, CuPy and PyTorch share the GPU
    }
    return os.environ | own | ({"JAX_PLATFORMS": "cpu"} if is_rehearsal else {})


def _run(report: Report, site: Path, is_rehearsal: bool) -> bool:
    if missing := _missing(is_rehearsal, report.environment["PATH"]):
        report.say("\n**Nothing ran**, for lack of:\n\n" + "\n".join(f"- {x}" for x in missing))
        report.say("\nName another interpreter with PYTHON=, or let `make test-gpu` install the")
        report.say("packages in .venv. That needs a network. docs/gpu.md has more.")
        return False
    if not report.part("Build", ["-c", _BUILD, str(site)]):
        return False
    with zipfile.ZipFile(next(site.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    for name in _ABSENT_IN_REHEARSAL * is_rehearsal:
        (site / f"{name}.py").write_text(f"raise ModuleNotFoundError('a rehearsal has no {name}')")
    benchmark = ["-m", "benchmarks.gpu", *["--emulated"] * is_rehearsal]
    # The trials also fill CuPy's cache for the tests. Whatever fails, the rest may show why.
    passed = [report.part("Trials", [*benchmark, "trials"], 0.5)]
    tests = [
        *("-m", "pytest", "tests/gpu/on_device", "-m", "not device" if is_rehearsal else "device"),
        *("-q", "--tb=short", "-p", "no:cacheprovider", "--durations=5", "--maxfail=20"),
        *("-n", "auto", "--maxprocesses", str(_MOST_WORKERS), "--dist", "worksteal"),
        *("--failures-at-once", "-o", "faulthandler_timeout=150"),  # which shows where one hangs
    ]
    passed.append(report.part("Tests", tests, _SHARE_FOR_TESTS))
    seconds = f"--seconds={report.seconds_left:.0f}"
    passed.append(report.part("Speed", [*benchmark, "speed", seconds], is_table=True))
    return all(passed)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("gpu-report.md"))
    parser.add_argument("--minutes", type=float, default=7.8, help="it ends within so many")
    parser.add_argument("--rehearse", action="store_true", help="on the emulator, with no GPU")
    args = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the children are stopped
    args.output.parent.mkdir(parents=True, exist_ok=True)
    with args.output.open("w", encoding="utf-8") as file, tempfile.TemporaryDirectory() as site:
        report = Report(file, 60 * args.minutes, _environment(Path(site), args.rehearse))
        _describe_machine(report, args.rehearse)
        try:
            verdict = "Passed" if _run(report, Path(site), args.rehearse) else "Failed"
        except KeyboardInterrupt:
            verdict = "Interrupted"
        report.say("\n## Summary\n" if report.outcomes else "")
        for title, outcome in report.outcomes.items():
            report.say(f"- {title}: {outcome}")
        minutes = (time.monotonic() - report.start) / 60
        report.say(f"\n**{verdict}**, after {minutes:.1f} minutes.")
    print(f"The report is in {args.output}.")
    return int(verdict != "Passed")


if __name__ == "__main__":
    sys.exit(main())
