// Where a sum lives: the region of its nodes and domains, or the scale of its coefficients.
#pragma once

#include "bases.h"

namespace GPULIN_NAMESPACE {

template <class A>
GPULIN_FN bool has_region(const Tables<A>& tables) {
  GPULIN_FOR_SHAPE (int i = 0; i < tables.count; ++i)
    if (tables.spec(i).kind != Kind::kMonomial && tables.spec(i).size > 1) return true;
  return false;
}

// For monomials alone, the exponent of about the geometric mean of the moduli of their roots.
// The plain terms count as one polynomial. The pencil's twin is gpulin/_pencils/monomial_scale.py.
template <class A>
GPULIN_OUTLINE typename A::V monomial_scale(const Tables<A>& tables) {
  using V = typename A::V;
  struct Ends {
    V first = constant<V>(-kNothing), last = constant<V>(kNothing);  // the powers of x
    V low = V(0), high = V(0);                                       // their exponents
  } terms;
  V fall(0), run(0);
  const auto count = [&](const Ends& ends) {
    const MaskOf<V> some = ends.first < ends.last;
    fall = fall + select(some, ends.low - ends.high, V(0));
    run = run + select(some, ends.last - ends.first, V(0));
  };
  each_index(tables.count, [&](auto i) GPULIN_INLINED {
    const TermSpec s = tables.spec(i);
    Ends ends = s.role == kTerm ? terms : Ends();
    GPULIN_FOR_SHAPE (int j = 0; j < s.size; ++j) {
      const V power = constant<V>(j), e = tables.exponent_at(i, s.first + j);
      const MaskOf<V> present = tables.is_present(s.first + j);
      const MaskOf<V> lower = present && power < ends.first, higher = present && power > ends.last;
      ends.first = select(lower, power, ends.first), ends.low = select(lower, e, ends.low);
      ends.last = select(higher, power, ends.last), ends.high = select(higher, e, ends.high);
    }
    if (s.role == kTerm)
      terms = ends;
    else
      count(ends);
  });
  count(terms);
  // Rounding towards zero leaves well-scaled data alone.
  constexpr int kLargestExponent = FormatOf<V>::bias - 2;  // Tuned: two bits short of overflow
  const V mean = fall / max(run, V(1)), limit = constant<V>(kLargestExponent);
  return with_sign_of(min(whole_part(abs(mean)), limit), mean);
}

// Tuned: a type with fewer numbers than this in the frame, like float32 at Unix times, is taken not
// to resolve it. A lower limit wastes iterations, and a higher one sends more problems to
// refinement.
constexpr double kFewestNumbers = 1000;

template <class V>
struct Frame {
  Complex<V> centre;
  V radius;

  // The parameters start with the frame of the bases. K is the type of the problem's numbers.
  template <class K>
  GPULIN_FN void load(const Call& call, Rows rows, const Tables<Plain<K>>& tables) {
    const Cursor<V, double> parameters(SumIo::in(call).parameters, rows);
    centre = Complex<V>(parameters.template get<K>(0));
    radius = has_region(tables) ? real(parameters.template get<K>(1))
                                : power_of_two(monomial_scale(tables));
  }

  // The scale of distances at z.
  GPULIN_FN V reach(Complex<V> z) const { return rough_abs(z - centre) + radius; }
};

// A group of sums in plain arithmetic, and their frames. What the batch shares is loaded once.
template <class Number>
struct FramedSum {
  using K = Number;
  using V = RealOf<K>;

  Tables<Plain<K>> tables;
  Frame<V> frame;
  bool built = false;

  GPULIN_FN FramedSum(const Call& call, Arena& arena) : tables(call, arena) {}

  // T is the type of the numbers in memory.
  template <class T>
  GPULIN_FN void load_in_frame(const Call& call, Rows rows) {
    const bool has_frame = built && has_region(tables);
    load_sum<K, T>(tables, call, rows, built);
    if (!has_frame) frame.load(call, rows, tables);
  }

  // For a block whose threads have the same tables of the bases, and build them together.
  GPULIN_FN void share_bases(const Call& call, Rows row, Team block) {
    if (built) return;
    block.sync();  // all are done with the last tables
    build_bases<K>(tables, call, row, block);
    tables.bases_in_range = !total(block, !tables.bases_in_range);
    tables.is_stable = !total(block, !tables.is_stable);
    if (has_region(tables)) frame.load(call, row, tables);
    built = true;
  }
};

// Beside a node at 0 an interpolant can have a root that is too small for the type T, or that a
// raised sample (see kFaintestSample) has moved. Such a root is as good as 0 on the scale of the
// frame. Monomials have no scale but that of their roots, so there an underflow is a failure.
template <class T, class A, class V>
GPULIN_FN V underflow_of(const Tables<A>& tables, V radius) {
  // Tuned: the bits by which a root beside a raised sample may exceed that sample. More would take
  // larger roots for 0.
  constexpr int kMargin = 90;
  const V least =
      max(V(widen(Format<T>::least)), radius * power_of_two(V(kFaintestSample + kMargin)));
  return has_region(tables) ? min(least, radius * V(Format<T>::eps * Format<T>::eps)) : V(0);
}

// The Lagrange term that has the degree n of a whole sum without ratios, or -1.
template <class A>
GPULIN_FN int leading_interpolant(const Tables<A>& tables, int n) {
  int interpolant = -1;
  GPULIN_FOR_SHAPE (int i = tables.count - 1; i >= 0; --i) {
    const TermSpec s = tables.spec(i);
    if (s.role != kTerm) return -1;
    if (s.kind == Kind::kLagrange && s.size == n + 1) interpolant = i;
  }
  return interpolant;
}

}  // namespace GPULIN_NAMESPACE
