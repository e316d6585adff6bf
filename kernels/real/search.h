// What the fast steps of `real_roots` share: the interval, the band of doubt, and the test of each
// root against the given coefficients. They work in double, whatever the type T of the data.
#pragma once

#include "../roots/verdict.h"
#include "answer.h"
#include "brackets.h"

namespace GPULIN_NAMESPACE {

template <class V, class T>
struct Search {
  using M = MaskOf<V>;
  // Tuned: Roots.real_in reaches 5 roundings, and 5 errors of a root. This leaves a margin.
  static constexpr double kStrictReach = 8;
  int n;
  bool is_strict, is_narrow;  // the second says that values are float32
  double noise;               // of the data, relative to S
  Brackets<V> brackets;       // ascending; one more than n would prove a fault
  LaneLists<V, RealRoot<V>> roots;
  V lo, hi;
  M is_open;  // the lanes in which nothing has been in doubt

  GPULIN_FN Search(const Call& call, Arena& arena)
      : n(RealIo::sizes(call).degree),
        is_strict(RealIo::sizes(call).is_strict),
        is_narrow(sizeof(T) == 4 && RealIo::sizes(call).value_bytes == 4),
        noise(noise_of<T>(n)),
        brackets(arena, n + 1),
        roots(arena, brackets) {}

  // Relative to S, how near to 0 an extremum must come for the problem to be left pending.
  GPULIN_FN double touch_band() const { return is_strict ? kStrictReach * noise : noise; }

  // Whether the band of a touch is so wide that signs within it can still tell crossings.
  GPULIN_FN bool looks_within_band() const { return sizeof(T) == 4 && !is_strict; }

  GPULIN_FN void start(const Call& call, Rows rows, M in_range) {
    lo = Cursor<V, double>(RealIo::in(call).lo, rows).template get<V>(0);
    hi = Cursor<V, double>(RealIo::in(call).hi, rows).template get<V>(0);
    is_open = in_range && lo < hi;
    brackets.clear(), roots.clear();
  }

  GPULIN_FN void doubt(M lanes) { is_open = is_open && !lanes; }

  // Exact data often have roots such as 3 or 0.25, which the noise of an evaluation would blur.
  GPULIN_FN static V nearest_short_number(V x) {
    constexpr double kSplitter = 0x1p27 + 1;  // Tuned: it keeps 26 bits, and few values are so near
    const V big = x * V(kSplitter);
    return big - (big - x);
  }

  // Moves a root to a place within its error if f is exactly 0 there. A root that is beyond an end
  // by no more than the rounding of a double moves onto that end.
  template <class F>
  GPULIN_OUTLINE void try_moving(const F& function, M is_near, V place, RealRoot<V>& root) {
    const Verdict<V> v = judge(function, place, n, is_near);
    const M enters = (root.x < lo && place == lo) || (root.x > hi && place == hi);
    const M moves = is_near && (v.f[0] == V(0) || (enters && v.settled));
    doubt(moves && !v.passes);
    const V error = root.error + abs(place - root.x);
    root = select(moves, RealRoot<V>{place, error, root.direction, v.backward_error}, root);
  }

  GPULIN_FN M contains(V x) const { return x >= lo && x <= hi; }

  // Tests the value of a bracket, after more Newton steps if need be.
  template <class F>
  GPULIN_FN RealRoot<V> test(const F& function, const Bracket<V>& b, M used) {
    const M is_exact = b.lo == b.hi;
    V x = b.x;
    Sample<V> t;
    Verdict<V> v;
    for (int round = 0;; ++round) {
      t = quick_sample(function, x, V(noise), used), v = verdict_on(t, x, n);
      const M failed = used && !is_exact && !v.passes;
      if (round == kMostExtraSteps || !any(failed)) break;
      x = select(failed, newton_step(x, t.f[0] / t.f[1]), x);
    }
    RealRoot<V> root{x, v.error, b.rise * t.denominator_sign, v.backward_error};
    if (sizeof(T) == 4)
      root.error = root.error + select(t.s > V(0), V(noise) * t.s / abs(t.f[1]), V(0));
    const M is_own = x >= b.lo && x <= b.hi && t.f[1] * b.rise > V(0);
    const M is_clear = V(kSeparation) * root.error * t.nearest_pole < V(1);  // false for inf too
    doubt(used && !((is_exact || (v.passes && is_own)) && is_clear));

    const V end = select(x - lo < hi - x, lo, hi), distance = abs(x - end);
    const V place = select(distance <= v.error + v.error, end, nearest_short_number(x));
    const M is_near = used && place != x && abs(place - x) <= v.error + v.error;
    if (any(is_near)) try_moving(function, is_near, place, root);
    if (is_strict) {
      const V reach = V(kStrictReach) * mad(abs(x), V(widen(Format<T>::eps)), root.error);
      doubt(used && !contains(root.x) && distance <= reach);
    }
    return root;
  }

  // Lists a tested root if it is inside. It must lie beyond the one that was listed before it.
  GPULIN_FN void list(RealRoot<V> root, M used, V& previous) {
    const M is_inside = used && contains(root.x);
    if (is_narrow) doubt(is_inside && !allow_for_float32(root));
    doubt(is_inside && root.x <= previous);
    previous = select(is_inside, root.x, previous);
    roots.append(is_inside, root);
  }

  template <class Value>
  GPULIN_FN void store_as(const Call& call, Rows rows) const {
    const V totals = select(is_open, roots.count, V(0));
    for (int l = 0; l < rows.count; ++l) {
      const int status = lane(is_open, l) ? kOk : kPending;
      store_real_roots<Value>(call, rows[l], int(lane(totals, l)), status, [&](int k) {
        const RealRoot<V>& r = roots.items[k];
        return RealRoot<double>{from_lane(r.x, l), from_lane(r.error, l), from_lane(r.direction, l),
                                from_lane(r.backward_error, l)};
      });
    }
  }

  GPULIN_FN void store(const Call& call, Rows rows) const {
    is_narrow ? store_as<T>(call, rows) : store_as<double>(call, rows);
  }

  // improve(bracket, lanes) gives the value of a bracket to full precision.
  template <class F, class Improve>
  GPULIN_FN void finish(const F& function, Improve improve) {
    doubt(brackets.has(n));
    V previous = not_a_number<V>();
    for (int k = 0; k < brackets.most; ++k) {
      const M used = is_open && brackets.has(k);
      if (!any(used)) break;
      Bracket<V> b = brackets.items[k];
      forget_loads();
      b.x = improve(b, used);
      list(test(function, b, used), used, previous);
    }
  }
};

}  // namespace GPULIN_NAMESPACE
