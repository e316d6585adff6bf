// The Ehrlich-Aberth iteration in the working precision, one problem in each lane:
// z_i <- z_i - f / (f' - f sum_j 1 / (z_i - z_j)), each value updated in place.
//
// It only has to bring each value within reach of Newton's method, which root_test.h then applies.
// rescue/solver.h and gpulin/_polyeig/aberth.py repeat it, because each has its own arithmetic.
#pragma once

#include "../sum/frame.h"
#include "closed_forms.h"
#include "sample.h"

namespace GPULIN_NAMESPACE {

// An unused slot stands so far away that it repels nothing.
template <class V>
GPULIN_FN Complex<V> far_away() {
  // Derived: a difference of two such numbers is finite, and its square overflows.
  constexpr ScalarOf<V> kFarAway = FormatOf<V>::most / 4;
  return Complex<V>(V(kFarAway));
}

// The sum of 1 / (z - z_j) over the other values z_j, by which they repel the value z.
template <class V>
struct Repulsion {
  Complex<V> sum = constant<Complex<V>>(0);
  V nearest = V(0);  // the largest inverse square of a distance

  GPULIN_FN void add(Complex<V> gap) {
    const V inverse = rough_inverse(square(gap));
    sum = mad(conj(gap), inverse, sum);
    nearest = max(nearest, inverse);
  }

  // Whether a length is small beside the distance to the nearest value. After a step that short,
  // the next step of Newton's method leaves about the fourth power of their ratio, or the sixth.
  GPULIN_FN MaskOf<V> dwarfs(V length_squared) const {
    // Tuned: that ratio, squared. A larger one saves sweeps, and leaves more for polishing to do.
    constexpr float kSquaredRatio = kHas64Bits<V> ? 0x1p-22f : 0x1p-12f;
    return length_squared * nearest <= V(kSquaredRatio);
  }
};

template <class V>
struct Approximation {
  // In a cluster the steps end in rounding noise, and never become small beside the gaps. So a
  // value stops after several tiny steps.
  // Tuned: a step is tiny if its square, relative to |z|^2, is below this small multiple of eps.
  static constexpr float kTinySquared = kHas64Bits<V> ? 0x1p-44f : 0x1p-20f;
  // Tuned: more waste sweeps on a cluster, and fewer stop values that would still converge.
  static constexpr int kMostTinySteps = 8;
  Complex<V> z;
  MaskOf<V> moving, on_axis;
  V tiny_steps = V(0);

  GPULIN_FN void advance(const ValueAndSlope<V>& f, const Repulsion<V>& others, V radius) {
    const Complex<V> step = unscaled_quotient(f[0], mad(-f[0], others.sum, f[1]));
    z = select(moving, z - step, z);
    on_axis = (moving && others.dwarfs(z.im * z.im)) || (!moving && on_axis);
    const V tiny = min(square(z), radius * radius) * V(kTinySquared);
    tiny_steps = tiny_steps + select(square(step) < tiny, V(1), V(0));
    moving =
        moving && !others.dwarfs(square(step)) && is_finite(z) && tiny_steps < V(kMostTinySteps);
  }

  GPULIN_FN void copy(MaskOf<V> lanes, const Approximation& other) {
    z = select(lanes, other.z, z);
    moving = (lanes && other.moving) || (!lanes && moving);
    on_axis = (lanes && other.on_axis) || (!lanes && on_axis);
  }
  GPULIN_FN void hold(MaskOf<V> lanes, Complex<V> place) { copy(lanes, {place, false, false}); }
};

GPULIN_FN int most_sweeps(int n) {
  // Tuned: a higher limit settles more lanes, but makes a group wait longer for one that fails.
  constexpr int kBaseSweeps = 40, kMostExtraSweeps = 160;
  return kBaseSweeps + min(n, kMostExtraSweeps);
}

// Moves `value`, which is number i of the values or a copy of it. `function` is anything that
// value_and_slope() takes, and `radius` that of its frame.
template <class F, class V, class N>
GPULIN_FN void aberth_step(const F& function, View<Approximation<V>> values, N n, int i, V radius,
                           Approximation<V>& value) {
  const Complex<V> z = value.z;
  const auto f = value_and_slope(function, z, value.moving);
  Repulsion<V> others;
  for (int j = i + 1; j < n; ++j) others.add(z - values[j].z);
  for (int j = 0; j < i; ++j) others.add(z - values[j].z);
  value.advance(f, others, radius);
}

template <class F, class V, class N>
GPULIN_OUTLINE void aberth(const F& function, View<Approximation<V>> values, N n, V radius,
                           int sweeps) {
  bool moved = true;
  for (int sweep = 0; moved && sweep < sweeps; ++sweep) {
    moved = false;
    for (int i = 0; i < n; ++i) {
      if (!any(values[i].moving)) continue;
      stop_if_interrupted();
      moved = true;
      aberth_step(function, values, n, i, radius, values[i]);
    }
  }
}

// Tuned: a leading coefficient is faint below this ratio to the rest, or to the terms that add up
// to it. Then refinement is quicker, even where the iteration here would succeed.
constexpr float kFaintLeading = 0x1p-12f;

template <class V>
struct Triage {
  MaskOf<V> plain;       // the lanes that the iteration should try
  MaskOf<V> is_lowered;  // those of them whose degree was raised, and is now set right
};

// The guess of the lanes `guessed`, or else `start`. A guess is nudged in the direction y, because
// the iteration cannot leave the real axis or separate equal values.
template <class V>
GPULIN_FN Complex<V> nudged(Complex<V> guess, Complex<V> y, const Frame<V>& frame,
                            MaskOf<V> guessed, Complex<V> start) {
  const V nudge = rough_abs(guess - frame.centre) * sqrt(V(FormatOf<V>::eps));
  return select(guessed && is_finite(guess), mad(y, nudge, guess), start);
}

// A start between nodes j and j + 1 of an interpolant, whose roots mostly follow its nodes.
template <class K>
GPULIN_FN Complex<RealOf<K>> between_nodes(const Tables<Plain<K>>& tables, int interpolant, int j) {
  using V = RealOf<K>;
  const auto nodes = tables.entries + tables.spec(interpolant).first;
  // Tuned: in units of the spacing, near the middle and on alternate sides, with no exact symmetry
  // that the iteration would keep.
  constexpr double kAlong = 0.47, kAbove = 0.31, kBelow = -0.29;
  const Complex<V> offset(constant<V>(kAlong), constant<V>(j % 2 ? kAbove : kBelow));
  return offset * nodes[j].node.to(nodes[j + 1].node) + nodes[j].node.hi;
}

}  // namespace GPULIN_NAMESPACE
