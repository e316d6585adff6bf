"""Which CUDA kernels a call takes, and the grid and memory of each.

kernels/cuda/launch.h says what they mean. The constants here are derived from the hardware's limits
and from counts of instructions. None has been tuned on a device.
"""

import ctypes
import enum
from collections.abc import Sequence
from typing import NamedTuple

from gpulin._backend.call import Request
from gpulin._backend.catalogue import Listing, Sharing, catalogue
from gpulin._backend.library import library
from gpulin._core.arrays import DType

WARP = 32
SHARED_BYTES = 48 * 1024  # what every device gives a block without being asked
MAILBOX_BYTES = 512  # as in kernels/core/together.h
SCRATCH_BYTES = 2**28  # beyond this, threads and blocks take several problems in turn
# A batch may be padded to a power of four, so the limits on its size lie just above such powers.
# This one fills most of a warp. A smaller one is not worth compiling a kernel for its shape.
SMALLEST_FOR_ONE_SHAPE = 17

_INDEPENDENT_THREADS = 2 * WARP  # in a block whose threads each have a problem of their own
_MOST_BLOCKS = 2**13  # several times what any device holds at once; more would repeat their set-up
_MOST_LISTED_BLOCKS = 2**9  # about what a large device holds of the kernels with most registers

# Beyond these a fused kernel would spill its coefficients, and be slow to compile.
HIGHEST_FUSED_DEGREE = 20
_MOST_REGISTER_BYTES = 1280
_MOST_FUSED_POLYNOMIALS = 4  # as kMostUnscaledPolynomials in kernels/roots/sample.h
_FEWEST_FUSED_THREADS = WARP // 2  # in a block; with fewer, global memory serves better

_LARGEST_TEAM = 8 * WARP  # so many threads may each have the most registers
# Up to this degree, what only rank 0 can do is a large part of the work. There a team pays only if
# the batch is too small to give every thread of a device its own problem.
HIGHEST_DEGREE_FOR_THREADS, _SMALLEST_BATCH_FOR_THREADS = 128, 4097

LARGEST_PENCIL_IN_A_WARP = WARP  # a larger one has a row for more threads than a warp has
_PENCIL_BYTES_IN_A_WARP = 18 * 1024  # more would leave a multiprocessor too few warps to hide waits
_LARGEST_PENCIL_TEAM = 4 * WARP

_TYPE_NAMES = {
    "float32": "float",
    "float64": "double",
    "complex64": "gpulin::Complex64",
    "complex128": "gpulin::Complex128",
}


class Mode(enum.IntEnum):
    INTERLEAVED = 0
    SHARED = 1
    GLOBAL = 2


class Plan(NamedTuple):
    mode: Mode
    block: int
    team: int
    common: int
    workspace: int
    bases: int = 0
    registers: int = 0

    @property
    def problems(self) -> int:
        """How many a block has at a time."""
        return self.block // self.team


class Footprint(ctypes.Structure):
    """As in kernels/cpu/catalogue.cc."""

    _fields_ = tuple((name, ctypes.c_longlong) for name in ("workspace", "registers", "bases"))


class Kernel(NamedTuple):
    name: str  # in kernels/cuda/steps.cu
    constants: str = ""  # the macros that compile it for one shape


class Geometry(NamedTuple):
    kernel: Kernel
    grid: int
    plan: Plan

    @property
    def shared_bytes(self) -> int:
        plan = self.plan
        return plan.common + (plan.mode == Mode.SHARED) * plan.problems * plan.workspace

    @property
    def scratch_bytes(self) -> int:
        plan = self.plan
        return (plan.mode != Mode.SHARED) * self.grid * plan.problems * plan.workspace


class Batch(NamedTuple):
    """What is known of a call's arrays when it is traced."""

    rows: int
    layout: Sequence[int] = ()  # of a sum
    shares_bases: bool = False


def kernel_name(step: str, dtype: DType) -> str:
    return f"gpulin::{step}_kernel<{_TYPE_NAMES[dtype.name]}>"


def _footprint(request: Request, step: Listing) -> Footprint:
    measure = library().gpulin_device_footprint
    measure.restype = Footprint
    return measure(request.record(0, [], []), step.code)


def _whole_warps(threads: int, most: int) -> int:
    return min(-(-threads // WARP) * WARP, most)


def _in_banks(workspace: int) -> int:
    """An odd number of doubles, so that the same entry of neighbours lies in different banks."""
    return workspace | 8


def _fused_plan(request: Request, step: Listing, batch: Batch) -> Plan | None:
    degree, _, polynomials, *_ = request.sizes
    size = _footprint(request, step)
    fits = 0 < degree <= HIGHEST_FUSED_DEGREE and polynomials <= _MOST_FUSED_POLYNOMIALS
    if not fits or size.registers > _MOST_REGISTER_BYTES or batch.rows < SMALLEST_FOR_ONE_SHAPE:
        return None
    own_bases = 0 if batch.shares_bases else size.bases
    common = MAILBOX_BYTES + size.bases - own_bases
    workspace, block = _in_banks(size.workspace + own_bases), WARP
    while common + block * workspace > SHARED_BYTES:
        block //= 2
    if block < _FEWEST_FUSED_THREADS:
        return None
    return Plan(Mode.SHARED, block, 1, common, workspace, own_bases, size.registers)


def _block_plan(threads: int, common: int, workspace: int) -> Plan:
    mode = Mode.SHARED if common + workspace <= SHARED_BYTES else Mode.GLOBAL
    return Plan(mode, threads, threads, common, workspace)


def _pencil_plan(size: int, workspace: int) -> Plan:
    """Pencils share a warp if they fit, so that one instruction makes a reflector for each."""
    if size > LARGEST_PENCIL_IN_A_WARP or 2 * _in_banks(workspace) > SHARED_BYTES:
        return _block_plan(_whole_warps(size, _LARGEST_PENCIL_TEAM), 0, workspace)
    workspace, team = _in_banks(workspace), 1
    while WARP // team * workspace > _PENCIL_BYTES_IN_A_WARP and team < WARP // 2:
        team *= 2
    return Plan(Mode.SHARED, WARP, team, 0, workspace)


def _plan(request: Request, step: Listing) -> Plan:
    size, workspace = request.sizes[0], _footprint(request, step).workspace
    if step.sharing is Sharing.BLOCK:
        return _pencil_plan(size, workspace)
    if step.sharing is Sharing.TEAM:
        threads = _whole_warps(-(-size // 2), _LARGEST_TEAM)  # one for each pair of conjugates
        return _block_plan(threads, MAILBOX_BYTES, workspace)
    block = min(_INDEPENDENT_THREADS, max(SCRATCH_BYTES // max(workspace, 1), 1))
    return Plan(Mode.INTERLEAVED, block, 1, 0, workspace)


def _wants_team(request: Request, rows: int) -> bool:
    degree = request.sizes[0]
    is_few = degree > HIGHEST_FUSED_DEGREE and rows < _SMALLEST_BATCH_FOR_THREADS
    return is_few or degree > HIGHEST_DEGREE_FOR_THREADS


def _constants(request: Request, plan: Plan, batch: Batch) -> str:
    lists: dict[str, Sequence[int]] = {"SIZES": request.sizes, "PLAN": plan}
    if batch.layout:
        lists |= {"LAYOUT": batch.layout, "SHARES_BASES": [batch.shares_bases]}
    return "".join(
        f"#define GPULIN_FIXED_{name} {', '.join(str(int(x)) for x in numbers)}\n"
        for name, numbers in lists.items()
    )


def launches(request: Request, batch: Batch) -> list[Geometry]:
    """In order. Each after the first takes the list of problems that the one before it left."""
    first, constants = request.step.listing, ""
    fused, team = (catalogue().get(f"{kind}_{first.name}") for kind in ("fused", "team"))
    if fused and (plan := _fused_plan(request, fused, batch)):
        first, constants = fused, _constants(request, plan, batch)
    else:
        first = team if team and _wants_team(request, batch.rows) else first
        plan = _plan(request, first)
        is_small = first.sharing is Sharing.BLOCK and request.sizes[0] <= LARGEST_PENCIL_IN_A_WARP
        if is_small and batch.rows >= SMALLEST_FOR_ONE_SHAPE:
            constants = _constants(request, plan, batch)

    def geometry(step: Listing, plan: Plan, most: int, constants: str = "") -> Geometry:
        if plan.mode != Mode.SHARED:
            most = min(most, max(SCRATCH_BYTES // max(plan.problems * plan.workspace, 1), 1))
        kernel = Kernel(kernel_name(step.name, request.dtype), constants)
        return Geometry(kernel, min(-(-batch.rows // plan.problems), most), plan)

    later = [
        geometry(step, _plan(request, step), _MOST_LISTED_BLOCKS) for step in first.chain()[1:]
    ]
    return [geometry(first, plan, _MOST_BLOCKS, constants), *later]
