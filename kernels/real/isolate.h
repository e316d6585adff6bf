// Isolates the changes of sign of a polynomial in Bernstein form, by subdivision.
//
// The polynomial has no more roots on a piece than its ordinates have changes of sign (Descartes).
// Each ordinate has a *band*, within which its sign is in doubt. A piece is settled if no signs
// within the bands give more than one change. So it has no touch, and at most one crossing.
// The lanes walk one tree together, but each cuts a piece at a place of its own.
#pragma once

#include "brackets.h"

namespace GPULIN_NAMESPACE {

// The point x / w. Infinity is a point like any other, with w = 0.
template <class V>
struct Projective {
  V x, w;
  GPULIN_FN V place() const { return x / w; }
  GPULIN_FN friend Projective blend(const Projective& a, const Projective& b, V of_a, V of_b) {
    return {mad(a.x, of_a, b.x * of_b), mad(a.w, of_a, b.w * of_b)};
  }
};

// An ordinate whose band is that of the whole polynomial.
template <class V>
struct Ordinate {
  V f;
  GPULIN_FN V band(V common) const { return common; }
  GPULIN_FN friend Ordinate blend(const Ordinate& a, const Ordinate& b, V of_a, V of_b) {
    return {mad(a.f, of_a, b.f * of_b)};
  }
};

// An ordinate that adds a band of its own to that, which is subdivided along with it.
template <class V>
struct BandedOrdinate {
  V f, own;
  GPULIN_FN V band(V common) const { return own + common; }
  GPULIN_FN friend BandedOrdinate blend(const BandedOrdinate& a, const BandedOrdinate& b, V of_a,
                                        V of_b) {
    return {mad(a.f, of_a, b.f * of_b), mad(a.own, of_a, b.own * of_b)};
  }
};

// Counts the neighbours in a sequence that may differ in sign.
template <class V>
struct Census {
  using M = MaskOf<V>;
  M starts_positive, starts_negative, is_positive, is_negative;
  V changes = V(0);

  GPULIN_FN Census(V f, V band)
      : starts_positive(f > band),
        starts_negative(-f > band),
        is_positive(starts_positive),
        is_negative(starts_negative) {}

  // Returns the lanes in which f surely has the sign of the number before it.
  GPULIN_FN M add(V f, V band) {
    const M positive = f > band, negative = -f > band;
    const M is_same = (positive && is_positive) || (negative && is_negative);
    is_positive = positive, is_negative = negative;
    changes = changes + select(is_same, V(0), V(1));
    return is_same;
  }

  GPULIN_FN M has_certain_ends() const {
    return (starts_positive || starts_negative) && (is_positive || is_negative);
  }
  GPULIN_FN M has_none() const { return changes == V(0); }
  // Between opposite ends, a second change can only come from one doubtful sign at the crossing.
  GPULIN_FN M has_one() const {
    return ((starts_positive && is_negative) || (starts_negative && is_positive)) &&
           changes <= V(2);
  }
  GPULIN_FN V last_sign() const { return select(is_positive, V(1), V(-1)); }
};

// De Casteljau's algorithm, at the point blend(from, to, of_from, of_to). It leaves the ordinates
// of the right part in `whole`.
template <class B, class N, class V>
GPULIN_FN void subdivide(View<B> whole, View<B> left, N n, V of_from, V of_to) {
  left[0] = whole[0];
  for (int level = 1; level <= n; ++level) {
    B before = whole[0];
    for (int k = 0; k <= n - level; ++k) {
      const B after = whole[k + 1];
      whole[k] = blend(before, after, of_from, of_to), before = after;
    }
    left[level] = whole[0];
  }
}

// B is the type of an ordinate.
template <class V, class B>
struct Isolator {
  using M = MaskOf<V>;
  // Tuned: the pieces that can wait at once, and the cuts that lead to one piece. They reach roots
  // that are 1e-6 apart or closer. More would take more memory, and leave fewer problems pending.
  static constexpr int kDepth = 20, kMostCuts = 40;
  struct Piece {
    Projective<V> from, to;
    M is_open;
    int cuts;
  };
  View<Piece> pieces;
  View<B> ordinates;  // of each piece that waits; the caller fills in those of the first

  GPULIN_FN Isolator(Arena& arena, int most_degree)
      : pieces(arena.take<Piece>(kDepth)), ordinates(arena.take<B>(kDepth * (most_degree + 1))) {}

  // Appends the brackets between two points in ascending order, and returns the lanes in doubt.
  template <class N>
  GPULIN_FN M run(Projective<V> from, Projective<V> to, N n, V band, M wanted,
                  Brackets<V>& found) const {
    // Tuned: a cut lies midway between the outer changes of sign, but this far along the edges of
    // the control polygon. At a half, symmetric data would put it on a root.
    constexpr double kAlongEdge = 0.4713;
    const V spacing = constant<V>(1.0 / n);
    M is_doubtful = false;
    pieces[0] = {from, to, wanted, 0};
    for (int top = 0; top >= 0;) {
      stop_if_interrupted();
      Piece& piece = pieces[top];
      const View<B> b = ordinates + top * (n + 1);
      Census<V> census(b[0].f, b[0].band(band));
      V first = constant<V>(n), last(0), before(1), after(0), edge(0);
      for (int k = 0; k < n; ++k, edge = edge + V(1)) {
        const M is_same = census.add(b[k + 1].f, b[k + 1].band(band));
        last = select(is_same, last, edge), first = select(is_same, first, min(first, edge));
        before = select(is_same, before, b[k].f), after = select(is_same, after, b[k + 1].f);
      }
      const M is_open = piece.is_open && !is_doubtful, has_one = is_open && census.has_one();
      if (any(has_one)) {
        const V t = (last + before / (before - after)) * spacing;
        const V x = blend(piece.from, piece.to, V(1) - t, t).place();
        found.append(has_one, {piece.from.place(), piece.to.place(), x, census.last_sign()});
      }
      const M can_cut = census.has_certain_ends() && M(top + 1 < kDepth && piece.cuts < kMostCuts);
      const M is_unsettled = is_open && !has_one && !census.has_none();
      is_doubtful = is_doubtful || (is_unsettled && !can_cut);
      piece.is_open = is_unsettled && can_cut;
      if (!any(piece.is_open)) {
        --top;
        continue;
      }
      const V t = mad(first + last, V(0.5), V(kAlongEdge)) * spacing, rest = V(1) - t;
      subdivide(b, b + (n + 1), n, rest, t);
      const Projective<V> cut = blend(piece.from, piece.to, rest, t);
      pieces[++top] = {piece.from, cut, piece.is_open, ++piece.cuts};
      piece.from = cut;
    }
    return is_doubtful;
  }
};

}  // namespace GPULIN_NAMESPACE
