// The nearest place that has been found so far, for one point.
#pragma once

#include "../curves/plane.h"

namespace GPULIN_NAMESPACE::curves {

GPULIN_FN Vec magnitudes(Vec a) { return {abs(a.x), abs(a.y)}; }

// A place on a span, in the user's units. It is a sum, so that a large offset costs it no digits.
struct Candidate {
  Vec origin, offset;
  Vec noise;  // bounds the error of each coordinate
  int span;
  double u;
  bool is_foot;  // whether it is a minimum within a piece, and not the end of one

  GPULIN_FN Vec from(Vec point) const { return (origin - point) + offset; }
};

struct Record {
  // Derived: covers the roundings of a squared distance, and of a bound that it is compared with.
  static constexpr double kMargin = 1 + 16 * kEps;

  Vec point;
  Candidate best;
  double scale;   // a power of two that brings its distance near 1
  double square;  // of that scaled distance

  GPULIN_FN void set(const Candidate& candidate) {
    const Vec miss = candidate.from(point);
    best = candidate, scale = unit_scale(taxicab(miss));
    square = dot(miss * scale, miss * scale);
  }

  GPULIN_FN double distance() const { return sqrt(square) / scale; }

  // The square of a gap's length on that scale. A part that is negative is no gap.
  GPULIN_FN double square_of(Vec gap) const {
    gap = upper(gap, {0, 0}) * scale;
    return dot(gap, gap);
  }

  GPULIN_FN bool rules_out(double lower_bound) const { return lower_bound >= square * kMargin; }

  // The difference of the squared distances is formed as a product, which keeps its digits however
  // far the point is. Still, places up to sqrt(eps) from a foot tie with it, so a foot wins a tie.
  GPULIN_FN void offer(const Candidate& candidate) {
    const Vec miss = candidate.from(point), old_miss = best.from(point);
    const Vec reach = magnitudes(miss) + magnitudes(old_miss);
    const Vec move = (candidate.origin - best.origin) + (candidate.offset - best.offset);
    const double unit = unit_scale(reach.x + reach.y);
    const double excess = dot(move * unit, (miss + old_miss) * unit);
    const double tie = dot((candidate.noise + best.noise) * unit, reach * unit);
    if (excess < tie * (int(candidate.is_foot) - int(best.is_foot))) set(candidate);
  }
};

}  // namespace GPULIN_NAMESPACE::curves
