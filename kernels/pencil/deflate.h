// Deflation of infinite eigenvalues: a staircase that takes one at a time off the top left.
//
// With B triangular, a step brings a null vector of B to the first column, clears B's first row,
// and rotates A's first column onto its pivot. The pencil is then [a *; 0 A'] - x [0 *; 0 B'].
//
// A Jordan chain at infinity needs no rank decision if it shows in the pattern of zeros, as it does
// in the pencil of a sum in graded bases. There the pivot of A is exactly zero, the last rotation
// is an exact swap, and B' starts with an exactly zero row and column again.
#pragma once

#include "reduce.h"

namespace GPULIN_NAMESPACE {

template <class V>
struct Deflation {
  V start;  // each lane's finite block runs from here to the end
  MaskOf<V> singular;
};

// How many eigenvalues are to be left, whatever the tolerances say.
template <class V>
struct OrderBounds {
  V least, most;
};

// Divides v[first..n) by a power of two in the lanes where `x` threatens to overflow, and
// `scaled_one`, the product of such rescalings, with it.
template <class K>
GPULIN_FN void avoid_overflow(View<K> v, int first, int n, K x, RealOf<K>& scaled_one) {
  using V = RealOf<K>;
  // Tuned: from 1 / eps, x can be divided by one more tiny pivot and still be finite.
  constexpr ScalarOf<V> kLarge = 1 / FormatOf<V>::eps;
  const MaskOf<V> large = rough_abs(x) > V(kLarge);
  if (!any(large)) return;
  const V scale = select(large, unit_scale(rough_abs(x)), V(1));
  for (int i = first; i < n; ++i) v[i] = v[i] * scale;
  scaled_one = scaled_one * scale;
}

template <class K>
GPULIN_FN void normalize(View<K> v, int first, int n) {
  using V = RealOf<K>;
  V squares(0);
  for (int i = first; i < n; ++i) squares = add_square(v[i], squares);
  const V scale = V(1) / sqrt(squares);
  for (int i = first; i < n; ++i) v[i] = v[i] * scale;
}

// Fills v[s..n) with a unit vector that the triangle B[s:, s:] nearly annihilates. A negligible
// diagonal entry gives one directly. Otherwise one step of inverse iteration finds it, from the
// signs that LINPACK's condition estimator would pick.
template <class K>
GPULIN_OUTLINE void null_vector(const Pencil<K> p, int s, RealOf<K> tolerance, View<K> v) {
  using V = RealOf<K>;
  const int n = p.n;
  const auto pivot = [&](int i) {
    return select(rough_abs(p.b(i, i)) <= tolerance, constant<K>(1), p.b(i, i));
  };
  V scaled_one(1), first_negligible = constant<V>(n);
  for (int i = s; i < n; ++i) v[i] = constant<K>(0);
  for (int i = s; i < n; ++i) {
    v[i] = (v[i] + with_sign_of(scaled_one, real(v[i]))) / conj(pivot(i));
    avoid_overflow(v, s, n, v[i], scaled_one);
    const K x = -v[i];
    for (int j = i + 1; j < n; ++j) v[j] = mad(conj(p.b(i, j)), x, v[j]);
    first_negligible = select(rough_abs(p.b(i, i)) <= tolerance,
                              min(first_negligible, constant<V>(i)), first_negligible);
  }
  for (int i = s; i < n; ++i)
    v[i] = select(first_negligible < constant<V>(n),
                  K(select(first_negligible == constant<V>(i), V(1), V(0))), v[i]);
  for (int i = n - 1; i >= s; --i) {
    K sum = v[i];
    for (int j = i + 1; j < n; ++j) sum = mad(-p.b(i, j), v[j], sum);
    v[i] = sum / pivot(i);
    avoid_overflow(v, s, n, v[i], scaled_one);
  }
  normalize(v, s, n);
}

// In the lanes `wanted` whose B[s:, s:] is singular (or that are `forced`), zeroes its column s.
template <class K>
GPULIN_OUTLINE void expose_null_vector(const Pencil<K> p, int s, RealOf<K> tolerance,
                                       MaskOf<RealOf<K>> wanted, MaskOf<RealOf<K>> forced,
                                       View<K> v) {
  using V = RealOf<K>;
  p.team.sync();  // all have read the last v
  if (p.team.rank == 0) null_vector(p, s, tolerance, v);
  p.team.sync();  // all see v
  V squares(0);
  for (int i = s; i < p.n; ++i) {
    K sum = constant<K>(0);
    for (int j = i; j < p.n; ++j) sum = mad(p.b(i, j), v[j], sum);
    squares = add_square(sum, squares);
  }
  wanted = wanted && (forced || squares <= tolerance * tolerance);
  if (!any(wanted)) return;
  K tail = v[p.n - 1];
  for (int i = p.n - 1; i > s; --i) {
    const Rotation<K> g(conj(v[i - 1]), conj(tail), wanted);
    const bool moves = any(wanted && is_nonzero(tail));
    tail = mad(g.c, v[i - 1], g.s * tail);
    if (!moves) continue;
    p.team.sync();  // all have read B
    p.rotate_columns(g, i - 1, i, s, i);
    p.team.sync();  // all see the new columns
    p.eliminate_by_rows(false, i - 1, i, i - 1, s, wanted);
  }
  p.team.sync();  // all have read B
  clear(p.team, p.b(s, s), wanted);
  p.team.sync();  // all see the zero
}

// B must be triangular. Entries below the tolerances count as zero.
// Unless `search` is set, only the top of B's diagonal is examined.
template <class K>
GPULIN_FN Deflation<RealOf<K>> deflate(const Pencil<K>& p, RealOf<K> tolerance_a,
                                       RealOf<K> tolerance_b, OrderBounds<RealOf<K>> bounds,
                                       bool search, MaskOf<RealOf<K>> active, View<K> v) {
  using V = RealOf<K>;
  Deflation<V> result{select(active, V(0), constant<V>(p.n)), false};
  for (int s = 0; s < p.n; ++s) {
    const V order = constant<V>(p.n - s);
    active = active && order > bounds.least;
    const MaskOf<V> hidden = active && rough_abs(p.b(s, s)) > tolerance_b;
    if (search && any(hidden))
      expose_null_vector(p, s, tolerance_b, hidden, order > bounds.most, v);
    active = active && rough_abs(p.b(s, s)) <= tolerance_b;
    if (!any(active)) break;

    for (int j = s + 1; j < p.n; ++j)
      if (any(active && is_nonzero(p.b(s, j)))) p.eliminate_by_rows(false, j, s, j, s, active);
    const MaskOf<V> chained = active && rough_abs(p.a(s, s)) <= tolerance_a;
    p.team.sync();  // all have read the pivots
    clear(p.team, p.a(s, s), chained);
    clear(p.team, p.b(s, s), active);
    p.team.sync();  // all see the zeros

    reduce_column(p, s, s, active);
    if (s + 1 < p.n) p.eliminate_by_rows(true, s, s + 1, s, s, active);
    result.singular = result.singular || (active && rough_abs(p.a(s, s)) <= tolerance_a);
    result.start = select(active, constant<V>(s + 1), result.start);
  }
  return result;
}

}  // namespace GPULIN_NAMESPACE
