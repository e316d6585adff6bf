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

// The census of a piece's ordinates, with the edges of the control polygon that may change sign.
template <class V>
struct Survey : Census<V> {
  V first, last = V(0), before = V(1), after = V(0);  // the last two are the ends of the last edge

  template <class B, class N, class Band>
  GPULIN_FN Survey(View<B> b, N n, Band band) : Census<V>(b[0].f, band(0)), first(constant<V>(n)) {
    V edge(0);
    for (int k = 0; k < n; ++k, edge = edge + V(1)) {
      const MaskOf<V> is_same = this->add(b[k + 1].f, band(k + 1));
      last = select(is_same, last, edge), first = select(is_same, first, min(first, edge));
      before = select(is_same, before, b[k].f), after = select(is_same, after, b[k + 1].f);
    }
  }

  // Where the polygon crosses, counted in edges.
  GPULIN_FN V crossing() const { return last + before / (before - after); }
};

template <class V>
struct Bands {
  V common;  // to all the ordinates
  // For float32 data a band is nearly all for touches, and only this share of it is for errors.
  bool is_wide;
  V share_of_errors;
  V slope;  // then also the error of the polynomial's slope
};

template <class V>
struct Finding {
  MaskOf<V> has_none, has_one;
  MaskOf<V> can_cut;  // whether the parts of a piece that has neither might be settled
  V crossing, rise;
};

// Within a wide band, the signs may still be certain. If |f| then has no minimum above 0, the piece
// has no touch either.
template <class V, class B, class N>
GPULIN_OUTLINE void look_within_band(View<B> b, N n, const Bands<V>& bands, Projective<V> from,
                                     Projective<V> to, Finding<V>& found) {
  using M = MaskOf<V>;
  const auto band = [&](int k) { return b[k].band(bands.common) * bands.share_of_errors; };
  const V slope = bands.slope * (to.x - from.x) * constant<V>(1.0 / n);
  const Survey<V> signs(b, n, band);
  // The ordinates of f', up to a positive factor.
  const auto rise = [&](int k) { return b[k + 1].f * from.w - b[k].f * to.w; };
  const auto doubt = [&](int k) { return mad(band(k + 1), from.w, mad(band(k), to.w, slope)); };
  Census<V> slopes(rise(0), doubt(0));
  for (int k = 1; k < n; ++k) slopes.add(rise(k), doubt(k));
  const M is_valley =
      signs.has_none() && slopes.has_one() && signs.last_sign() == slopes.last_sign();
  const M is_plain =
      (slopes.has_none() && slopes.has_certain_ends()) || (slopes.has_one() && !is_valley);
  // A valley that starts or ends within the band holds a touch.
  found = {found.has_none || (signs.has_none() && is_plain),
           found.has_one || (signs.has_one() && is_plain),
           found.can_cut || (signs.has_certain_ends() && !is_valley), signs.crossing(),
           signs.last_sign()};
}

// Tuned: the pieces that can wait at once. They reach roots that are 1e-6 apart or closer. More
// would take more memory, and leave fewer problems pending.
constexpr int kFullDepth = 20;

// B is the type of an ordinate.
template <class V, class B, int kDepth>
struct Isolator {
  using M = MaskOf<V>;
  static constexpr int kMostCuts = 2 * kFullDepth;  // Tuned: half of them leave no piece waiting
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
  GPULIN_FN M run(Projective<V> from, Projective<V> to, N n, const Bands<V>& bands, M wanted,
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
      const Survey<V> survey(b, n, [&](int k) { return b[k].band(bands.common); });
      Finding<V> it{survey.has_none(), survey.has_one(), survey.has_certain_ends(),
                    survey.crossing(), survey.last_sign()};
      const M is_open = piece.is_open && !is_doubtful;
      if (bands.is_wide && any(is_open && !it.can_cut))
        look_within_band(b, n, bands, piece.from, piece.to, it);
      if (any(is_open && it.has_one)) {
        const V t = it.crossing * spacing, x = blend(piece.from, piece.to, V(1) - t, t).place();
        found.append(is_open && it.has_one, {piece.from.place(), piece.to.place(), x, it.rise});
      }
      const M can_cut = it.can_cut && M(top + 1 < kDepth && piece.cuts < kMostCuts);
      const M is_unsettled = is_open && !it.has_one && !it.has_none;
      is_doubtful = is_doubtful || (is_unsettled && !can_cut);
      piece.is_open = is_unsettled && can_cut;
      if (!any(piece.is_open)) {
        --top;
        continue;
      }
      const V t = mad(survey.first + survey.last, V(0.5), V(kAlongEdge)) * spacing, rest = V(1) - t;
      subdivide(b, b + (n + 1), n, rest, t);
      const Projective<V> cut = blend(piece.from, piece.to, rest, t);
      pieces[++top] = {piece.from, cut, piece.is_open, ++piece.cuts};
      piece.from = cut;
    }
    return is_doubtful;
  }
};

}  // namespace GPULIN_NAMESPACE
