"""What each basis declares of itself is true, and what one forgets is an error."""

from dataclasses import dataclass

import numpy as np
import pytest

import gpulin as gl
from gpulin._bases.basis import Basis, Kind
from gpulin._bases.recurrence import Tabulated
from gpulin._functions.function import from_parts, parts_of
from gpulin._functions.names import CONSTRUCTORS, is_graded
from gpulin._functions.spec import Parts, Role, TermSpec
from gpulin._pencils.graded import graded
from tests.support.draws import BASES, Draw
from tests.support.files import ROOT
from tests.support.judge import as_batch


@dataclass(frozen=True)
class Forgetful(Basis):
    def evaluate(self, parameters, coef, x):
        raise NotImplementedError


def test_the_tests_draw_every_basis_and_each_says_rightly_whether_it_is_graded():
    drawn = [as_batch([[Draw(0, 0).random(3, name)]]) for name in BASES]
    assert {type(f) for f in drawn} == set(CONSTRUCTORS.values()) - {gl.Spline}
    for f in drawn:
        degrees = parts_of(f).specs[0].basis.degrees().tolist()
        assert is_graded(type(f).__name__) == (degrees == [0, 1, 2, 3])


def test_a_basis_without_traits_or_a_graded_form_is_not_taken_for_another():
    f = from_parts(Parts((TermSpec(Forgetful(2), Role.TERM, 0, True),), (np.ones(3),), ()))
    with pytest.raises(AttributeError, match="traits"):
        gl.roots(f)
    with pytest.raises(NotImplementedError, match="Forgetful has no graded form"):
        graded(None, Forgetful(2), [], None, np.dtype(float))


@dataclass(frozen=True)
class ThirdKind(Tabulated):
    def _terms(self, parameters, j):
        return 0.5, np.where(j > 0, 0, 0.5), 0.5


@pytest.mark.parametrize("method", ["aberth", "qz"])
def test_a_new_recurrence_needs_only_its_terms(method):
    """The zeros of Chebyshev's V_5 are cos((2k - 1) pi / 11), here on the domain (0, 4)."""
    spec = TermSpec(ThirdKind(5), Role.TERM, 1, True)
    f = from_parts(Parts((spec,), (np.eye(6)[5],), (np.array([0.0, 4]),)))
    known = 2 + 2 * np.cos(np.arange(9, 0, -2) * np.pi / 11)
    np.testing.assert_allclose(gl.roots(f, method=method).check().values, known, rtol=1e-14)
    np.testing.assert_allclose(f(known), 0, atol=1e-13)


def test_the_guide_lists_every_basis():
    guide = (ROOT / "docs/guide.md").read_text()
    assert not [name for name, made in CONSTRUCTORS.items() if f"`{made.__name__}(" not in guide]


def test_kinds_have_no_order():
    with pytest.raises(TypeError):
        sorted(Kind)
