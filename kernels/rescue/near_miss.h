// Whether a root that is not real, or lies outside an interval, is within rounding of a real point.
#pragma once

#include "extended_sum.h"

namespace GPULIN_NAMESPACE {

template <class V>
struct NearMisses {
  // Tuned: the level by which S may exceed its values at the nodes, if those are well spread.
  static constexpr double kInflation = 6;
  ExtendedSum<V> sum;
  double slack = 0;  // the level by which "within rounding" exceeds `sum.coarse`

  GPULIN_FN NearMisses(const Call& call, Arena& arena) : sum(call, arena, false) {}

  // The level of "within rounding", relative to S.
  GPULIN_FN double tolerance() const { return slack + sum.coarse; }

  // The level to which x counts as known: a rounding, but on the frame's scale where that is finer.
  // Where the type cannot resolve the frame, as float32 at Unix times, the data were not made from
  // a rounded x, and only the rounding of the root itself counts.
  GPULIN_FN double blur_of(const WideComplex& x, double rest) const {
    const double reach = 1 + level_of_sum(level(x - sum.centre), sum.width);
    const bool resolves = level(sum.centre) + log2(kFewestNumbers) + sum.eps < sum.width;
    const double scale = resolves ? min(level(x), reach) : kNothing;
    const double magnitude = level_of_sum(scale, level(WideComplex(rest)));
    // The backward error doubles the blur, and a root that did not underflow is not as good as 0.
    return max(max(magnitude + sum.eps, level(x) - Format<double>::digits), sum.underflow - 1);
  }

  // Between even or logarithmic nodes S can be so large that f is noise though the samples are
  // clear. Every root nearby could then be moved to x, and none means anything there.
  GPULIN_OUTLINE bool is_drowned(const Call& call, int row, const WideComplex& x) const {
    WideComplex nearest = x, second = x;
    double gap = -kNothing, second_gap = -kNothing;
    for (int i = 0; i < sum.tables.count; ++i) {
      const TermSpec s = sum.tables.spec(i);
      for (int k = 0; scheme_of(s.kind) == Scheme::kBarycentric && k < s.nodes; ++k) {
        const WideComplex node = sum.parameter(call, row, s.parameters + k);
        const double distance = level(node - x);
        if (distance < gap)
          second = nearest, second_gap = gap, nearest = node, gap = distance;
        else if (distance > gap && distance < second_gap)
          second = node, second_gap = distance;
      }
    }
    if (second_gap == -kNothing) return false;
    // Tuned: two places between the nodes, not symmetric, so that both are unlikely to be roots.
    constexpr double kFirstPlace = 0.29, kSecondPlace = 0.76;
    const WideComplex spacing = second - nearest;
    const WideComplex points[] = {nearest, second, nearest + spacing * WideComplex(kFirstPlace),
                                  nearest + spacing * WideComplex(kSecondPlace)};
    double at_nodes = kNothing;
    bool drowned = true;
    sum.probe(
        kWholeSum, 4, [&](int k) { return points[k]; },
        [&](int k, const Probe& p) {
          if (k < 2) at_nodes = max(at_nodes, p.s);
          if (k >= 2) drowned = drowned && p.s > at_nodes + kInflation && p.f <= p.s + tolerance();
        });
    return drowned;
  }

  // Expands at x, and says whether the slope is below the level `noise`, relative to its own S.
  GPULIN_OUTLINE bool is_flat(const WideComplex& x, double noise) {
    sum.expand(kWholeSum, x, 2);
    return sum.is_noise(sum.coefficient_level(1), sum.s_level(1), noise);
  }

  // Whether f vanishes within rounding at x, and all the way there from z. It may also vanish at x
  // because of another root, and then it rises on the way, most surely just beside x.
  GPULIN_OUTLINE bool vanishes_on_way(const WideComplex& z, const WideComplex& x, double rest,
                                      double& residual) {
    // Tuned: the levels of the probes' shares of the way from x to z. They crowd towards x, and
    // fill the widest vector.
    constexpr int kProbes = 8;
    const double way[kProbes] = {kNothing, -1, -2, -4, -7, -11, -16, -24};
    // Tuned: the level by which f may rise on the way. More would let another root's zero count.
    constexpr int kRise = 2;
    const double blur = blur_of(x, rest);
    const int probes = level(z - x) <= blur ? 1 : kProbes;
    bool vanishes = true, needs_slope = false;
    sum.probe(
        kWholeSum, probes, [&](int k) { return k ? x + (z - x) * polar(way[k], 0) : x; },
        [&](int k, const Probe& p) {
          if (!k) residual = sum.backward_error(p, blur);
          if (!k) needs_slope = !sum.is_noise(p.f, p.s, tolerance());
          vanishes = vanishes && sum.backward_error(p, blur) <= tolerance() + (k ? kRise : 0);
        });
    // A slope that this arithmetic cannot tell from zero excuses no residual.
    return vanishes && !(needs_slope && is_flat(x, sum.fine));
  }

  GPULIN_FN bool can_move(const Call& call, int row, const WideComplex& z, const WideComplex& x,
                          double rest, double& residual) {
    return vanishes_on_way(z, x, rest, residual) &&
           (level(z - x) <= blur_of(x, rest) || !is_drowned(call, row, x));
  }
};

}  // namespace GPULIN_NAMESPACE
