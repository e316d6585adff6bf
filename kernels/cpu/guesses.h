// Fills a vector with the values of one problem. It runs the iteration of roots/aberth.h, and what
// it finds is only a guess for polish.h to test.
#pragma once

#include "../roots/polish.h"

namespace GPULIN_NAMESPACE {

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
