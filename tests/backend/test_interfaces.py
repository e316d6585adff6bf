"""Python and C++ agree on every name that crosses between them."""

import importlib
import pkgutil
import re
from collections import namedtuple

import numpy as np
import pytest

import gpulin as gl
from gpulin._backend import catalogue, cpu, cuda, geometry, library, trial
from gpulin._backend.call import CALL, MOST_PORTS, MOST_SIZES, Kernels, Step
from gpulin._bases.basis import Kind
from gpulin._bases.piecewise import Pieces
from gpulin._core.status import PENDING
from gpulin._curves import narrow, records, trees
from gpulin._curves.points import tables, winding
from gpulin._functions.piecewise_task import PiecewiseSpec
from gpulin._functions.spec import Role
from gpulin._pencils.layout import PackedSpec
from gpulin._pencils.stages import EIGVALS
from gpulin._polyeig import steps as matrix_steps
from tests.support.files import ROOT
from tests.support.routes import Route

SOURCES = {
    path: re.sub(r"//.*", "", path.read_text()) for path in sorted(ROOT.glob("kernels/**/*.*"))
}
CODE = "\n".join(SOURCES.values())
NOT_IN_SUMS = Kind.PRODUCT, Kind.PIECEWISE, Kind.FRACTIONS
# Extras, a script and the library.
NOT_IMPORTED = r"sklearn|_features|autograd|dlpack|dynamo|__main__|libgpulin"


def declared_steps():
    """Every Step that a module of the package holds."""
    names = [m.name for m in pkgutil.walk_packages(gl.__path__, "gpulin.")]
    modules = [importlib.import_module(n) for n in names if not re.search(NOT_IMPORTED, n)]
    return {x for module in modules for x in vars(module).values() if isinstance(x, Step)}


def enum_in_cpp(name):
    """Its members in upper case, with their values."""
    (body,) = re.findall(rf"enum (?:class )?{name} : int \{{(.*?)\}}", CODE, re.DOTALL)
    members, value = {}, -1
    for member, given in re.findall(r"\bk(\w+)(?: = (-?\d+))?", body):
        value = int(given) if given else value + 1
        members[re.sub(r"(?<=.)(?=[A-Z])", "_", member).upper()] = value
    return members


def fields_in_cpp(name):
    (body,) = re.findall(rf"struct {name} \{{(.*?)\}};", CODE, re.DOTALL)
    return tuple(re.findall(r"(\w+)(?:\[\w+\])?[,;]", body))


def members(enum):
    return {member.name: member.value for member in enum}


def test_every_step_has_the_same_interface_on_both_sides():
    steps, listed = declared_steps(), catalogue.catalogue()

    def family(step):
        firsts = [listed.get(prefix + step.name) for prefix in ("", "fused_", "team_")]
        return [stage for first in firsts if first for stage in first.chain()]

    for step in steps:
        for stage in family(step):
            assert stage.interface == (
                step.sizes._fields,
                step.inputs._fields,
                step.outputs._fields,
            )
    assert {stage.name for step in steps for stage in family(step)} == set(listed)
    assert set(trial.TRIALS) == {step.name for step in steps}


def test_a_step_that_the_library_lacks_or_names_otherwise_is_refused():
    swapped = namedtuple("Swapped", "b a")
    with pytest.raises(RuntimeError, match=r"inputs=\('b', 'a'\).*inputs=\('a', 'b'\)"):
        _ = Step("eigvals", EIGVALS.sizes, swapped, EIGVALS.outputs).listing
    with pytest.raises(RuntimeError, match="no such step"):
        _ = Step("forgotten", swapped, swapped, swapped).listing
    with pytest.raises(TypeError, match="not built for float32"):
        Kernels(cpu.host(), None)(narrow.CROSSINGS, np.dtype(np.float32), (), (), ())


@pytest.mark.parametrize(
    ("name", "in_python"),
    [
        ("Status", members(gl.Status) | {"PENDING": PENDING}),
        ("Route", {f"BY_{name}": value for name, value in members(Route).items()}),
        ("Type", {dtype.name.upper(): k for k, dtype in enumerate(catalogue.TYPES)}),
        ("Types", members(catalogue.Types)),
        ("Sharing", members(catalogue.Sharing)),
        ("Isa", {name.upper(): k for k, name in enumerate(cpu.INSTRUCTION_SETS)}),
        ("Ending", members(cpu.Ending)),
        ("Mode", members(geometry.Mode)),
        ("Kind", {kind.name: kind.value for kind in Kind if kind not in NOT_IN_SUMS}),
        ("Pieces", members(Pieces)),
        ("Role", members(Role)),
        ("Event", members(records.Event)),
        ("Undecided", members(records.Undecided)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_enums(name, in_python):
    assert enum_in_cpp(name) == in_python


@pytest.mark.parametrize(
    ("name", "in_python"),
    [
        ("Port", CALL["in"].base.names),
        ("Call", CALL.names),
        ("Launch", cuda.LAUNCH.names),
        ("Plan", geometry.Plan._fields),
        ("Footprint", tuple(name for name, _ in geometry.Footprint._fields_)),
        ("Options", ("step", *cpu.Host._fields)),
        ("CatalogueEntry", tuple(name for name, _ in catalogue.CatalogueEntry._fields_)),
        ("TermSpec", PackedSpec._fields),
        ("PiecewiseSpec", PiecewiseSpec._fields),
        ("SpanHeader", records.SPAN_HEADER.names),
        ("EventRecord", records.EVENT_RECORD.names),
        ("TreeItem", trees.TREE_ITEM.names),
        ("TreeNode", trees.TREE_NODE.names),
        ("Branch", tables.BRANCH.names),
        ("Stair", winding._STAIR.names),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_structs(name, in_python):
    assert fields_in_cpp(name) == in_python


@pytest.mark.parametrize(
    ("name", "in_python"),
    [("SpanHeader", records.SPAN_HEADER), ("EventRecord", records.EVENT_RECORD)],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_curve_record_has_the_same_widths_on_both_sides(name, in_python):
    doubles = {"double": 1, "Place": 2, "Vec": 2}
    (body,) = re.findall(rf"struct {name} \{{(.*?)\}};", CODE, re.DOTALL)
    widths = {field: doubles[kind] for kind, field in re.findall(r"(\w+) (\w+);", body)}
    assert widths == {field: records.doubles_in(in_python[field]) for field in in_python.names}


def test_every_way_that_the_careful_path_gives_up_has_a_reason():
    assert set(records.REASONS) == set(records.Undecided) - {records.Undecided.DOUBTFUL}


def test_a_call_has_the_same_room_on_both_sides():
    assert f"kMostPorts = {MOST_PORTS}, kMostSizes = {MOST_SIZES};" in CODE


def test_a_device_has_the_same_limits_on_both_sides():
    assert f"kMailboxBytes = {geometry.MAILBOX_BYTES};" in CODE
    assert f"kMostUnscaledPolynomials = {geometry._MOST_FUSED_POLYNOMIALS};" in CODE


def test_the_steps_on_matrices_have_the_same_constants_on_both_sides():
    flags = matrix_steps.Flags
    assert enum_in_cpp("Symmetry") | enum_in_cpp("Option") == members(flags)
    assert [*enum_in_cpp("Routine")][:-1] == [name.upper() for name in library.LAPACK_ROUTINES]
    assert f"kLargestWithoutLapack = {matrix_steps.LARGEST_WITHOUT_LAPACK};" in CODE


def test_no_kernel_reads_a_size_or_a_port_by_its_number():
    """Only the code that fills or clears every port may index them, by its loop's variable."""
    indexed = {
        (path.name, index)
        for path, code in SOURCES.items()
        for index in re.findall(r"call(?:\.|->)(?:sizes|in|out)\[(.*?)\]", code)
    }
    assert indexed == {("handler.cc", "i"), ("launch.h", "k")}
