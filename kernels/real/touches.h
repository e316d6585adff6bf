// Adds the touches that are no roots of the data as given: the minima of |f| that lie above 0, but
// within a rounding of it. Each is within |Im z| of Re z, for some complex root z (Jensen).
// A stretch of such noise gets one touch at most, and none if it has a root already.
#pragma once

#include "all_roots.h"

namespace GPULIN_NAMESPACE {

// Looks at `count` points round a centre for two between which |f| turns from falling to rising.
template <class V>
GPULIN_OUTLINE double dip_among(const ExtendedSum<V>& sum, double centre, double reach, int count) {
  constexpr int kWidth = Lanes<V>::width;
  const double spacing = 2 * reach / (count - 1);
  const auto offset = [&](int k) { return spacing * k - reach; };
  WideComplex last_slope(0.0);
  double falling_sign = 0;  // of f at the last point, if |f| fell there
  for (int first = 0; first < count; first += kWidth) {
    Wide<V> x;
    for (int l = 0; l < kWidth; ++l)
      put_in_lane(x, l, WideComplex(centre) + WideComplex(offset(first + l)));
    const auto t = sum.evaluate(kWholeSum, x);
    for (int l = 0; l < kWidth; ++l) {
      const WideComplex slope = wide_in_lane(t.f[1], l);
      const double sign = sign_of(t.f[0], l);
      const bool rises = sign == sign_of(t.f[1], l);
      if (rises && sign == falling_sign) {
        const double share = rough_quotient(slope, slope - last_slope).rounded().re;
        return centre + (offset(first + l) - spacing * share);
      }
      falling_sign = rises ? 0 : sign, last_slope = slope;
    }
  }
  return not_a_number<double>();
}

// The minimum that the root z makes, or NaN if it makes none.
template <class V>
GPULIN_FN double dip_near(const ExtendedSum<V>& sum, Complex<double> z) {
  // Tuned: multiples of the widest vector. A few points find the dip of a lone pair. It takes many
  // to find those of a cluster, which can be shallow.
  constexpr int kFew = 8, kMany = 48;
  const double reach = z.im + kLeastGap * abs(z.re);  // the rounding of Re z may exceed Im z
  const double dip = dip_among(sum, z.re, reach, kFew);
  return dip == dip ? dip : dip_among(sum, z.re, 2 * reach, kMany);
}

template <class V>
struct Touches {
  AllRoots<V>& all;
  double peak = kNothing;  // the level of the largest S at a node, once that has been needed

  // The place of x among the marks.
  GPULIN_FN int place_of(double x) const {
    int place = all.count;
    while (place > 0 && all.marks[place - 1].x > x) --place;
    return place;
  }

  // The mark that lies in the same stretch of noise as x, or -1.
  GPULIN_OUTLINE int mark_beside(double x) const {
    constexpr int kRise = 1;  // Tuned: the level by which f may rise within one stretch
    const int place = place_of(x);
    for (int k = max(place - 1, 0); k < min(place + 1, all.count); ++k)
      if (all.is_connected(x, all.marks[k].x, all.tolerance() + kRise)) return k;
    return -1;
  }

  // Whether an interpolant swings so wildly at x that S, whose level is `s`, dwarfs all its
  // samples. A rounding could then send any extremum to 0, and a touch would mean nothing.
  GPULIN_OUTLINE bool is_swamped(double x, double s) {
    if (!all.is_drowned_at(x)) return false;
    const auto node = [&](int k) { return all.sum.special_point(all.call, all.row, k); };
    if (peak == kNothing)
      all.sum.probe(kWholeSum, all.sum.special_points() - 1, node,
                    [&](int, const Probe& p) { peak = max(peak, p.s); });
    return s > peak + all.kInflation;
  }

  // Lists the minimum that the complex root z makes, if it makes one in the interval.
  GPULIN_OUTLINE void add(Complex<double> z, double error) {
    const double dip = dip_near(all.sum, z), x = all.inside(dip), tolerance = all.tolerance();
    if (dip != dip || all.count == all.sum.n) return;
    // A minimum just outside counts if a rounding of the data could move it onto the end.
    const double scale = level_of_sum(level(WideComplex(x)), all.sum.width);
    if (x != dip &&
        !(abs(dip - x) <= exp2(tolerance + scale) && all.is_flat(WideComplex(x), tolerance)))
      return;
    const Probe there = all.sum.probe_in_lane(all.at(WideComplex(x)), 0);
    const bool is_noise =
        all.sum.backward_error(there, all.blur_of(WideComplex(x), 0)) <= tolerance;
    if (!is_noise || is_swamped(x, there.s) || mark_beside(x) >= 0) return;
    const int place = place_of(x);
    for (int k = all.count++; k > place; --k) all.marks[k] = all.marks[k - 1];
    all.marks[place] = {x, error + modulus(z - x), 2};
  }

  GPULIN_FN void list() {
    for (int i = 0; i < all.sum.n; ++i) {
      const Complex<double> z = all.values[i];
      const double x = all.inside(z.re);
      if (!(z.im > 0 && abs(z.re - x) <= 2 * z.im + kLeastGap * abs(x) && all.is_within_reach(i)))
        continue;
      if (x == z.re && !all.may_be_below(i, all.tolerance())) continue;
      double residual;
      if (is_swamped(x, all.glances[i].s) ||
          !all.vanishes_on_way(WideComplex(z), WideComplex(x), 0, residual))
        continue;
      const int k = mark_beside(x);
      if (k < 0)
        add(z, all.errors[i]);
      else if (all.marks[k].multiplicity % 2 == 0)
        all.marks[k].error = max(all.marks[k].error, modulus(z - all.marks[k].x));
    }
  }
};

}  // namespace GPULIN_NAMESPACE
