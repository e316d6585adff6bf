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
        roots(arena, n + 1) {}

  // Relative to S, how near to 0 an extremum must come for the problem to be left pending.
  GPULIN_FN double touch_band() const { return is_strict ? kStrictReach * noise : noise; }

  GPULIN_FN void start(const Call& call, Rows rows, M in_range) {
    lo = Cursor<V, double>(RealIo::in(call).lo, rows).template get<V>(0);
    hi = Cursor<V, double>(RealIo::in(call).hi, rows).template get<V>(0);
    is_open = in_range && lo < hi;
    brackets.clear(), roots.clear();
  }

  GPULIN_FN void doubt(M lanes) { is_open = is_open && !lanes; }

  // Moves a root onto an end of the interval if it lies there exactly, or beyond it by no more than
  // the rounding of a double.
  template <class F>
  GPULIN_OUTLINE void move_to_end(const F& function, M is_near, V end, RealRoot<V>& root) {
    const Verdict<V> v = judge(function, end, n, is_near);
    const M is_outside = root.x < lo || root.x > hi;
    const M moves = is_near && (v.f[0] == V(0) || (is_outside && v.settled));
    doubt(moves && !v.passes);
    const RealRoot<V> moved{end, root.error + abs(end - root.x), root.direction, v.backward_error};
    root = select(moves, moved, root);
  }

  // Exact data often have roots such as 3 or 0.25, which the noise of an evaluation would blur. A
  // value that is very near so short a number is tested as that number.
  GPULIN_FN static V shortened(V x) {
    // Tuned: 26 bits, and 32 roundings. That takes in one in a million of the other values.
    constexpr double kSplitter = 0x1p27 + 1, kNear = 32 * Format<double>::eps;
    const V big = x * V(kSplitter), nearest = big - (big - x);
    return select(abs(nearest - x) <= abs(x) * V(kNear), nearest, x);
  }

  // Tests the value of a bracket, after more Newton steps if need be, and lists it if it is inside.
  template <class F>
  GPULIN_FN void test(const F& function, const Bracket<V>& b, M used, V& previous) {
    const M is_exact = b.lo == b.hi;
    V x = shortened(b.x);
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
    const M is_near = used && distance > V(0) && distance <= v.error + v.error;
    if (any(is_near)) move_to_end(function, is_near, end, root);
    const M is_inside = used && root.x >= lo && root.x <= hi;
    if (is_strict) {
      const V reach = V(kStrictReach) * mad(abs(x), V(widen(Format<T>::eps)), root.error);
      doubt(used && !is_inside && distance <= reach);
    }
    if (is_narrow) doubt(is_inside && !allow_for_float32(root));
    doubt(is_inside && root.x <= previous);
    previous = select(is_inside, root.x, previous);
    roots.append(is_inside, root);
  }

  template <class Value>
  GPULIN_FN void store(const Call& call, Rows rows) const {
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

  // improve(bracket, lanes) gives the value of a bracket to full precision.
  template <class F, class Improve>
  GPULIN_FN void finish(const Call& call, Rows rows, const F& function, Improve improve) {
    doubt(brackets.has(n));
    V previous = not_a_number<V>();
    for (int k = 0; k < brackets.most; ++k) {
      const M used = is_open && brackets.has(k);
      if (!any(used)) break;
      Bracket<V> b = brackets.items[k];
      b.x = improve(b, used);
      test(function, b, used, previous);
    }
    is_narrow ? store<T>(call, rows) : store<double>(call, rows);
  }
};

}  // namespace GPULIN_NAMESPACE
