// Iterates in float32, which has twice the lanes on a host, and at least twice the speed on a
// device. What it finds is only a guess for root_test.h.
#pragma once
#include "root_test.h"

namespace GPULIN_NAMESPACE {

// Derived: Newton's method doubles the digits, so float32 values need one step more than others.
constexpr int kNewtonStepsFromFloat32 = kNewtonSteps + 1;

// Narrow is the iteration in float32.
template <class Narrow>
struct Float32Start {
  using V = typename Narrow::V;
  // Tuned: a frame that is this many radii from 0 loses 8 of float32's 24 bits.
  static constexpr int kFarthestCentre = 256;
  // Tuned: within this factor of 1, squared distances are well inside float32's range.
  static constexpr float kWidestRadius = 0x1p30f;
  Narrow iteration;
  MaskOf<V> tried, has_faint_leading, is_lowered;

  GPULIN_FN Float32Start(const Call& call, Arena& arena) : iteration(call, arena) {}

  // Returns the lanes that are in range.
  template <class T>
  GPULIN_FN MaskOf<V> load(const Call& call, Rows rows) {
    return iteration.template load<T>(call, rows);
  }

  GPULIN_FN void run(const Call& call, MaskOf<V> wanted, int sweeps) {
    Narrow& it = iteration;
    const V radius = it.frame.radius;
    tried = wanted && rough_abs(it.frame.centre) < radius * V(kFarthestCentre) &&
            radius > V(1 / kWidestRadius) && radius < V(kWidestRadius);
    const auto triage = it.triage(tried);
    has_faint_leading = tried && !triage.plain, tried = triage.plain,
    is_lowered = triage.is_lowered;
    if (!any(tried)) return;
    it.start(call, tried, false);
    aberth(it.rough_function(), it.values, it.n, radius, sweeps);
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

  // Value i of the lanes from `first` on, for a problem whose numbers are K.
  template <class K, class W = RealOf<K>>
  GPULIN_FN Approximation<W> guess(int i, int first) const {
    const Approximation<V>& a = iteration.values[i];
    const W im = widened<W>(select(a.on_axis && !a.moving, V(kIsComplex<K>), V(1)) * a.z.im, first);
    return {{widened<W>(a.z.re, first), im}, false, im == W(0)};
  }

  // Those of the lanes from `first` on that have a guess for each root.
  template <class W>
  GPULIN_FN MaskOf<W> has_guesses(W degree, int first) const {
    return widened<W>(select(tried, iteration.degree, V(-1)), first) == degree;
  }

  // Hands over the lanes from `first` on, and returns those that have a guess.
  template <class It>
  GPULIN_FN typename It::M give(It& to, int first) const {
    if (!any(tried)) return false;
    for (int i = 0; i < to.n; ++i) to.values[i] = guess<typename It::K>(i, first);
    return has_guesses(to.degree, first);
  }
};

}  // namespace GPULIN_NAMESPACE
