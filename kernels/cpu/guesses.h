// Two ways to fill a vector better than one problem in each lane of the working precision. Both run
// the iteration of roots/aberth.h, and what they find is only a guess for polish.h to test.
#pragma once

#include "../roots/polish.h"

namespace GPULIN_NAMESPACE {

// Iterates on float64 problems in float32, which has twice the lanes. Narrow is the iteration in
// float32.
template <class Narrow>
struct Float32Start {
  using V = typename Narrow::V;
  // Tuned: what has not settled by then is likely too hard for float32, and delays the rest.
  static constexpr int kSweeps = 16;
  // Tuned: a frame that is this many radii from 0 loses 8 of float32's 24 bits.
  static constexpr int kFarthestCentre = 256;
  // Tuned: within this factor of 1, squared distances are well inside float32's range.
  static constexpr float kWidestRadius = 0x1p30f;
  Narrow iteration;
  MaskOf<V> tried, has_faint_leading, is_lowered;

  GPULIN_FN Float32Start(const Call& call, Arena& arena) : iteration(call, arena) {}

  // Returns the lanes that are in range.
  GPULIN_FN MaskOf<V> load(const Call& call, Rows rows) {
    return iteration.template load<double>(call, rows);
  }

  GPULIN_FN void run(const Call& call, MaskOf<V> wanted) {
    Narrow& it = iteration;
    const V radius = it.frame.radius;
    tried = wanted && rough_abs(it.frame.centre) < radius * V(kFarthestCentre) &&
            radius > V(1 / kWidestRadius) && radius < V(kWidestRadius);
    const auto triage = it.triage(tried);
    has_faint_leading = tried && !triage.plain, tried = triage.plain,
    is_lowered = triage.is_lowered;
    if (!any(tried)) return;
    it.start(call, tried, false);
    aberth(it.rough_function(), it.values, it.n, radius, kSweeps);
  }

  // The lanes from `first` on, as lanes of W.
  template <class W>
  GPULIN_FN static W widened(const V& x, int first) {
    W wide(0);
    for (int l = 0; l < Lanes<W>::width; ++l) set_lane(wide, l, from_lane(x, first + l));
    return wide;
  }
  template <class W>
  GPULIN_FN static MaskOf<W> widened(MaskOf<V> lanes, int first) {
    return widened<W>(select(lanes, V(1), V(0)), first) > W(0);
  }

  // Hands over the lanes from `first` on, and returns those that have a guess.
  template <class It>
  GPULIN_FN typename It::M give(It& to, int first) const {
    using K = typename It::K;
    using W = RealOf<K>;
    if (!any(tried)) return false;
    for (int i = 0; i < to.n; ++i) {
      const Approximation<V>& a = iteration.values[i];
      const W im =
          widened<W>(select(a.on_axis && !a.moving, V(kIsComplex<K>), V(1)) * a.z.im, first);
      to.values[i] = {{widened<W>(a.z.re, first), im}, false, im == W(0)};
    }
    return widened<W>(select(tried, iteration.degree, V(-1)), first) == to.degree;
  }
};

// Iterates on one problem, which every lane of `it` holds, with one of its values in each lane.
template <class K>
GPULIN_OUTLINE void aberth_across_roots(const Iteration<K>& it,
                                        View<Approximation<RealOf<K>>> packs) {
  using V = RealOf<K>;
  constexpr int kWidth = Lanes<V>::width;
  const int n = int(lane(it.degree, 0)), count = (n + kWidth - 1) / kWidth;
  V place(0);
  for (int l = 0; l < kWidth; ++l) set_lane(place, l, ScalarOf<V>(l));
  const auto value = [&](int i) {
    Complex<V>& z = packs[i / kWidth].z;
    return Complex<V>(V(from_lane(z.re, i % kWidth)), V(from_lane(z.im, i % kWidth)));
  };
  for (int k = 0; k < count; ++k) {
    const V index = place + constant<V>(k * kWidth);
    packs[k] = {far_away<V>(), index < it.degree && index >= it.known.count, false};
    for (int l = 0; l < min(kWidth, n - k * kWidth); ++l)
      packs[k].z = select(place == constant<V>(l), it.values[k * kWidth + l].z, packs[k].z);
  }
  bool moved = true;
  for (int sweep = 0; moved && sweep < most_sweeps(n); ++sweep) {
    moved = false;
    for (int k = 0; k < count; ++k) {
      if (!any(packs[k].moving)) continue;
      stop_if_interrupted();
      moved = true;
      const Complex<V> z = packs[k].z;
      const auto f = value_and_slope(it.tables, z, packs[k].moving);
      Repulsion<V> others;
      for (int j = 0; j < n; ++j) {
        if (j / kWidth != k)
          others.add(z - value(j));
        else
          others.add(select(place == constant<V>(j % kWidth), far_away<V>(), z - value(j)));
      }
      packs[k].advance(f, others, it.frame.radius);
    }
  }
  for (int i = 0; i < n; ++i)
    it.values[i] = {value(i), false, lane(packs[i / kWidth].on_axis, i % kWidth)};
}

}  // namespace GPULIN_NAMESPACE
