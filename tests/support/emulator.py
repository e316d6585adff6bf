"""A stand-in for CuPy that runs the CUDA kernels on the CPU, under the product's own launcher."""

import contextlib
import ctypes
import functools
import hashlib
import os
import re
import struct
import subprocess
import tempfile
import threading
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from gpulin._backend import devices, launch
from gpulin._backend.cuda import LAUNCH, Cuda
from gpulin._backend.cupy_runtime import Runtime
from gpulin._backend.geometry import Mode

KERNELS = Path(__file__).parents[2] / "kernels"
SHIM = Path(__file__).with_name("shim.cc")
_STREAM = 0x5EED
_ONE_AT_A_TIME = threading.Lock()  # the shim keeps its state in globals
_POINTERS = "scratch", "live", "listed", "status", "left", "left_count"


def build_shim(*flags, kernels=KERNELS):
    """Compiles the shim once for each state of the sources."""
    from filelock import FileLock  # a machine with a GPU may lack it, and needs no shim

    sources = [SHIM, *sorted(p for p in kernels.rglob("*.*") if p.parent.name != "cpu")]
    digest = hashlib.sha256(b"".join(p.read_bytes() for p in sources) + " ".join(flags).encode())
    folder = Path(tempfile.gettempdir()) / f"gpulin-tests-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    target = folder / digest.hexdigest()[:20]
    with FileLock(target.with_suffix(".lock")):
        if not target.exists():
            common = (
                "-std=c++17 -O1 -ffp-contract=off -fno-strict-aliasing -U_FORTIFY_SOURCE -pthread"
            )
            partial = target.with_suffix(".part")
            command = [os.environ.get("CXX", "c++"), *common.split(), *flags, f"-I{kernels}"]
            subprocess.run([*command, SHIM, "-o", partial], check=True)
            partial.rename(target)
    return target


class Launched(NamedTuple):
    name: str
    mode: Mode
    grid: int
    block: int
    team: int
    problems: int


@functools.cache
def _load_shim(*flags):
    shim = ctypes.CDLL(str(build_shim("-shared", "-fPIC", *flags)))
    shim.shim_launch.argtypes = [
        *(ctypes.c_char_p, ctypes.c_int, ctypes.c_int, ctypes.c_size_t, ctypes.c_void_p)
    ]
    return shim


def _check_constants(constants, argument):
    """A kernel that is compiled for one shape must be told just what its launch says."""
    call, plan = argument["call"][0], argument["plan"][0]
    for name, text in constants.items():
        numbers = [int(x) for x in text.split(",")]
        if name == "LAYOUT":
            address = int(call["in"][0]["data"])
            assert numbers == list((ctypes.c_int * len(numbers)).from_address(address))
        elif name == "SHARES_BASES":
            assert numbers == [call["in"][2]["row_bytes"] == 0]
        else:
            given = call["sizes"][: len(numbers)] if name == "SIZES" else plan
            assert numbers == list(given.tolist())


class Emulator(Runtime):
    """Constants change no result, so one build serves every shape, unless `for_one_shape`."""

    def __init__(self, for_one_shape=False):
        self.shim, self.for_one_shape = _load_shim(), for_one_shape
        self.launched, self.copies, self.recording = [], [], None
        self._current = threading.local()

    def stand_in_for_a_gpu(self, assign, device):
        """Has a CPU device treated as a GPU, by assign(module, name, value), and returns it."""
        is_cpu = launch._is_cpu
        assign(devices, "backend_for", lambda platform: Cuda(self))
        assign(devices, "gpus", lambda: (device,))
        assign(devices, "missing_for_gpu", lambda: None)
        assign(launch, "_is_cpu", lambda other: other != device and is_cpu(other))
        return device

    @property
    def _sizes(self):
        """Of the current callback's buffers, by their addresses."""
        return self._current.sizes

    def address(self, buffer):
        array = np.asarray(buffer)
        self._sizes[array.ctypes.data] = max(array.nbytes, self._sizes.get(array.ctypes.data, 0))
        return array.ctypes.data

    def stream(self, context):
        self._current.sizes = {}  # each callback asks for its stream first
        return _STREAM

    def cupy(self):
        runtime = SimpleNamespace(
            memcpyHostToDevice=1,
            memcpyDeviceToHost=2,
            memcpyAsync=self._copy,
            memsetAsync=lambda at, value, size, stream: ctypes.memset(at, value, size),
            streamSynchronize=lambda stream: None,
        )
        cuda = SimpleNamespace(
            runtime=runtime,
            Device=lambda index: contextlib.nullcontext(),
            Stream=SimpleNamespace(from_external=self._on_stream),
        )
        return SimpleNamespace(cuda=cuda, RawModule=self._module)

    @contextlib.contextmanager
    def _on_stream(self, foreign):
        self._current.stream = foreign.__cuda_stream__()[1]
        yield
        self._current.stream = None

    def _copy(self, to, source, size, kind, stream):
        assert stream == _STREAM
        at = source if kind == 2 else to
        assert any(start <= at <= start + whole - size for start, whole in self._sizes.items())
        self.copies.append(size)
        ctypes.memmove(to, source, size)

    def _module(self, *, code, options, name_expressions):
        assert code.endswith((KERNELS / "cuda/steps.cu").read_text())
        constants = dict(re.findall(r"#define GPULIN_FIXED_(\w+) (.*)", code))

        def get_function(name):
            assert name in name_expressions
            shim = self.shim
            if constants and self.for_one_shape:
                macros = [f"-DGPULIN_FIXED_{key}={text}" for key, text in constants.items()]
                shim = _load_shim(f"-DSHIM_ONLY={name}", *macros)

            def function(grid, block, args, shared_mem):
                _check_constants(constants, *args)
                self._run(shim, name, *grid, *block, shared_mem, *args)

            return function

        return SimpleNamespace(get_function=get_function)

    def _run(self, shim, name, grid, block, shared, argument):
        assert self._current.stream == _STREAM
        assert argument.dtype == LAUNCH and argument.size == 1
        scratch = int(argument["scratch"][0])
        ctypes.memset(scratch, 0xFF, self._sizes[scratch])
        short = name.split("::")[1].partition("_kernel")[0]
        plan = argument["plan"][0]
        assert block == plan["block"]
        count = ctypes.c_int.from_address(int(argument["live"][0])).value
        self.launched.append(Launched(short, Mode(plan["mode"]), grid, block, plan["team"], count))
        if self.recording is not None:
            self.recording.append(self._recorded(name, grid, block, shared, argument))
        with _ONE_AT_A_TIME:
            fault = shim.shim_launch(name.encode(), grid, block, shared, argument.ctypes.data)
        assert fault == 0, f"{name} broke rule {fault} of shim_launch"

    def _recorded(self, name, grid, block, shared, argument):
        """The launch, each buffer that it points into, and then each of its pointers."""
        words = argument.view(np.uint64)
        places = [*range(0, 32, 2), *(LAUNCH.fields[field][1] // 8 for field in _POINTERS)]
        starts, pointers = [], []
        for k in filter(lambda k: words[k], places):
            start = max(x for x in self._sizes if x <= words[k])
            starts += [start] * (start not in starts)
            pointers.append(struct.pack("3q", 8 * k, starts.index(start), int(words[k]) - start))
        head = struct.pack("64s5q", name.encode(), grid, block, shared, len(starts), len(pointers))
        buffers = [
            struct.pack("q", self._sizes[x]) + ctypes.string_at(x, self._sizes[x]) for x in starts
        ]
        return b"".join([head, words.tobytes(), *buffers, *pointers])
