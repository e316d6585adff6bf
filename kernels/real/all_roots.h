// What the careful path of `real_roots` works on: one sum in extended arithmetic, all its roots as
// `roots` found them in float64, and the distinct real roots that are made of those.
#pragma once

#include "../rescue/near_miss.h"
#include "answer.h"

namespace GPULIN_NAMESPACE {

struct FromAllRootsIo : RealIo {
  GPULIN_INPUTS(GPULIN_SUM_INPUTS, lo, hi, values, error, status);  // the last three from `roots`
};

// One distinct real root.
struct Mark {
  double x, error;
  int multiplicity;
  double direction = 0;

  // Takes in one more of the values that it stands for. Their mean is better than any one.
  GPULIN_FN void absorb(double other, double other_error) {
    const double shift = (other - x) / ++multiplicity;
    x += shift, error = max(error + abs(shift), other_error + abs(other - x));
  }
};

// Tuned: real roots so few roundings apart are one. The slope at such a value may be that at its
// neighbour.
constexpr double kLeastGap = 4 * Format<double>::eps;

template <class V>
struct AllRoots : NearMisses<V> {
  using NearMisses<V>::sum;
  const Call& call;
  int row;
  const Complex<double>* values;  // sorted, and NaN in the unused slots
  const double* errors;
  double lo, hi;
  double coarseness;  // the level of the data's rounding, above that of a double
  View<Probe> glances;
  View<int> suspects;
  View<Mark> marks;  // in the interval, ascending
  int count;

  GPULIN_FN AllRoots(const Call& call, Arena& arena)
      : NearMisses<V>(call, arena),
        call(call),
        coarseness(RealIo::sizes(call).data_bytes == 4
                       ? Format<double>::digits - Format<float>::digits
                       : 0),
        glances(arena.take<Probe>(sum.n)),
        suspects(arena.take<int>(sum.n)),
        marks(arena.take<Mark>(sum.n)) {}

  GPULIN_FN void start(int at) {
    const auto& in = FromAllRootsIo::in(call);
    row = at, count = 0;
    values = row_of<Complex<double>>(in.values, row), errors = row_of<double>(in.error, row);
    lo = *row_of<double>(in.lo, row), hi = *row_of<double>(in.hi, row);
  }

  GPULIN_FN double inside(double x) const { return min(max(x, lo), hi); }

  // Whether a rounding of the data might move a root into the interval.
  GPULIN_FN bool is_within_reach(int i) const {
    constexpr double kReach = 4;  // Tuned: in errors of the root, which are only estimates
    return modulus(values[i] - inside(values[i].re)) <= kReach * errors[i] * exp2(coarseness);
  }

  // Most roots that might be multiple, or make a touch, are ruled out by one value of f. That is
  // taken below a complex root, or halfway from a real one to the next, for many roots at a time.
  // Where there is no glance, f counts as 0.
  GPULIN_OUTLINE void glance() const {
    int suspected = 0;
    for (int i = 0; i < sum.n; ++i) {
      const double gap = i + 1 < sum.n ? values[i + 1].re - values[i].re : 0;
      const bool has_neighbour = gap > kLeastGap * abs(values[i].re) && gap <= errors[i];
      if (values[i].im == 0 ? has_neighbour : values[i].im > 0 && is_within_reach(i))
        suspects[suspected++] = i;
      glances[i] = {kNothing, kNothing, kNothing, kNothing};
    }
    const auto point = [&](int k) {
      const Complex<double>* z = values + suspects[k];
      return WideComplex(z->im == 0 ? z->re + (z[1].re - z->re) / 2 : z->re);
    };
    sum.probe(kWholeSum, suspected, point, [&](int k, const Probe& p) {
      const int i = suspects[k];
      glances[i] = p;
      if (values[i].im > 0 && i > 0 && values[i - 1].re == values[i].re) glances[i - 1] = p;
    });
  }

  GPULIN_FN bool may_be_below(int i, double noise) const {
    return sum.backward_error(glances[i], this->blur_of(WideComplex(values[i].re), 0)) <= noise;
  }

  GPULIN_FN typename ExtendedSum<V>::Value at(const WideComplex& x) const {
    return sum.evaluate(kWholeSum, in_every_lane<V>(x));
  }

  GPULIN_FN bool is_drowned_at(double x) const {
    return this->is_drowned(call, row, WideComplex(x));
  }

  // Whether f is below the level `noise` all the way between two points.
  GPULIN_OUTLINE bool is_connected(double a, double b, double noise) const {
    constexpr int kProbes = 8;  // Tuned: they fill the widest vector
    const double blur = this->blur_of(WideComplex(a), 0);
    bool is_low = true;
    sum.probe(
        kWholeSum, a == b ? 0 : kProbes,
        [&](int k) { return WideComplex(a) + WideComplex((b - a) * (k + 0.5) / kProbes); },
        [&](int, const Probe& p) { is_low = is_low && sum.backward_error(p, blur) <= noise; });
    return is_low;
  }
};

}  // namespace GPULIN_NAMESPACE
