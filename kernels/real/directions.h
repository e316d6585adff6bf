// Which way f passes through each root of the careful path, in extended arithmetic.
#pragma once

#include "all_roots.h"

namespace GPULIN_NAMESPACE {

template <class V>
struct Directions {
  using W = Wide<V>;
  using Value = typename ExtendedSum<V>::Value;
  static constexpr int kWidth = Lanes<V>::width;
  // Tuned: the level, relative to S, above which a sign is trusted. It lies above dithering.
  static constexpr int kTrusted = kDither + 6;
  ExtendedSum<V>& sum;
  const Complex<double>* roots;  // all of them

  struct Slope {
    W value, s;
  };

  // f' times the squares of the denominators. Taken term by term, its sign holds even for a root
  // that is within a rounding of a pole. `s` covers the terms that cancel at a removable pole.
  GPULIN_OUTLINE Slope slope_of_ratios(const W& x) const {
    // Tuned: levels. A root that is within so many roundings of a pole may be far nearer than its
    // value tells. It is taken to be at a distance at which that pole outweighs all else.
    constexpr int kPoleRoundings = 2, kBesidePole = -4000;
    const W zero(V(0));
    Slope slope{zero, zero};
    W squares(V(1));
    for (int i = 0; i < sum.tables.count; ++i) {
      Value q = sum.evaluate(i, x);
      if (sum.tables.spec(i).role == kTerm) {
        slope.value = mad(q.f[1], squares, slope.value);
        continue;
      }
      const Value p = sum.evaluate(++i, x);
      for (int l = 0; l < kWidth; ++l) {
        const Probe at = sum.probe_in_lane(q, l);
        if (at.f <= at.slope + level(wide_in_lane(x, l)) + kPoleRoundings - Format<double>::digits)
          put_in_lane(q.f[0], l, wide_in_lane(q.f[1], l) * polar(kBesidePole, 0));
      }
      const W square = q.f[0] * q.f[0];
      slope.value = mad(p.f[1] * q.f[0] - p.f[0] * q.f[1], squares, slope.value * square);
      slope.s = mad(p.s[0] * magnitude_of(q.f[1]), squares, slope.s * square);
      squares = squares * square;
    }
    return slope;
  }

  struct Aside {
    double distance, sign;
  };

  // The nearest point to the right of x, from `distance` on, at which f is above the level `noise`.
  GPULIN_OUTLINE Aside step_aside(double x, double distance, double noise) const {
    constexpr int kStride = 2,
                  kMostSteps = 40;  // Tuned: levels, enough from a rounding to the frame
    Aside found{0, 0};
    for (int first = 0; !found.sign; first += kWidth) {
      const auto offset = [&](int l) { return distance * exp2(double(kStride * (first + l))); };
      W z;
      for (int l = 0; l < kWidth; ++l) put_in_lane(z, l, WideComplex(x) + WideComplex(offset(l)));
      const Value t = sum.evaluate(kWholeSum, z);
      for (int l = 0; l < kWidth && !found.sign; ++l) {
        const Probe p = sum.probe_in_lane(t, l);
        if (sum.is_noise(p.f, p.s, noise) && first + l < kMostSteps) continue;
        found = {offset(l), sign_of(t.f[0], l)};
        for (int i = 0; i < sum.tables.count; ++i)
          if (sum.tables.spec(i).role == kDenominator)
            found.sign *= sign_of(sum.evaluate(i, z).f[0], l);
      }
    }
    return found;
  }

  // A few roundings of x, or of the distance to the next root if x is 0.
  GPULIN_FN double least_step(double x) const {
    double scale = x != 0 ? abs(x) : exp2(sum.width);
    for (int j = 0; x == 0 && j < sum.n; ++j)
      if (is_nonzero(roots[j]) && modulus(roots[j]) < scale) scale = modulus(roots[j]);
    return max(2 * kLeastGap * scale, Format<double>::least);
  }

  // Sets the directions, and widens the errors to allow for data that have the level of noise
  // `coarse`. Refinement may have dithered a sum of polynomials, and then only the dithered one has
  // slopes that match its roots. Elsewhere dithering changes no sign, so it is always done.
  GPULIN_OUTLINE void set(View<Mark> marks, int count, double coarse) const {
    bool has_work = coarse != kNothing;
    for (int k = 0; k < count; ++k) has_work = has_work || marks[k].multiplicity % 2;
    if (!has_work || !count) return;
    const bool is_rational = sum.tables.ratios() > 0;
    if (!is_rational) sum.tables.dither(true);
    for (int first = 0; first < count; first += kWidth) {
      W x;
      for (int l = 0; l < kWidth; ++l)
        put_in_lane(x, l, WideComplex(marks[min(first + l, count - 1)].x));
      const Value t = sum.evaluate(kWholeSum, x);
      const Slope slope = is_rational ? slope_of_ratios(x) : Slope{t.f[1], W(V(0))};
      for (int l = 0; l < min(kWidth, count - first); ++l) {
        Mark& mark = marks[first + l];
        const bool is_simple =
            mark.multiplicity == 1 && !sum.is_noise(level(wide_in_lane(slope.value, l)),
                                                    level(wide_in_lane(slope.s, l)), sum.coarse);
        if (mark.multiplicity % 2)
          mark.direction = is_simple ? sign_of(slope.value, l)
                                     : step_aside(mark.x, least_step(mark.x), kTrusted).sign;
        const Probe p = sum.probe_in_lane(t, l);
        if (coarse == kNothing || p.s == kNothing) continue;
        const double spread =
            is_simple
                ? exp2(coarse + p.s - p.slope)
                : 2 * step_aside(mark.x, max(mark.error, least_step(mark.x)), coarse).distance;
        mark.error = min(mark.error + spread, Format<double>::most);
      }
    }
  }
};

}  // namespace GPULIN_NAMESPACE
