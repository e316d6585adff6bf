// The step that settles, one at a time, the problems that polish.h left pending.
// It takes the same call. Given is the type of a coefficient, and V a lane of doubles.
#pragma once

#include "../roots/answer.h"
#include "../roots/certify.h"
#include "poles.h"
#include "solver.h"

namespace GPULIN_NAMESPACE {

// The part of the rescue that is the same for every type of coefficient.
template <class V>
struct Rescue {
  ExactSolver<V> solver;
  Zeros zeros, poles, spare, hints;

  GPULIN_FN Rescue(const Call& call, Arena& arena) : solver(call, arena) {
    zeros.at = arena.take<Zero>(call.sizes[0]);
    hints.at = arena.take<Zero>(call.sizes[0]);
    poles.at = arena.take<Zero>(call.sizes[4]);
    spare.at = arena.take<Zero>(solver.sum.longest);
  }

  GPULIN_FN bool is_denominator(int i) const {
    return solver.sum.tables.shape(i).role == kDenominator;
  }

  // Solves the denominators that are small at some zero. No other can cancel one.
  GPULIN_OUTLINE bool find_poles(const Call& call, int row) {
    ExactSum<V>& sum = solver.sum;
    bool proved = true;
    poles.count = 0;
    for (int i = 0; i < sum.tables.count; ++i) {
      if (!is_denominator(i)) continue;
      bool near = false;
      sum.probe(
          i, zeros.count, [&](int k) { return zeros[k].z; },
          [&](int k, const Probe& q) {
            const double noise = level_of_sum(q.s, q.doubt) + sum.coarse;
            near = near || q.f == kNothing || q.f <= max(noise, q.slope + zeros[k].coarse) + 5;
          });
      if (!near) continue;
      Zeros own{poles.at + poles.count, 0};
      solver.aim(call, row, i);
      proved = solver.solve(call, row, own, spare, {hints.at, 0}) && proved;
      poles.count += own.count;
    }
    return proved;
  }

  // Where leading terms cancel to within rounding, drops each zero that rounding could send to
  // infinity: one from which f is noise all the way out, along the ray from the centre.
  GPULIN_OUTLINE void drop_noise() {
    const ExactSum<V>& sum = solver.sum;
    for (int i = zeros.count - 1; i >= 0; --i) {
      const Point z = zeros[i].z, ray = z - sum.centre;
      bool noise = level(ray) > kNothing;
      for (int first = 0; first < 32 && noise; first += 8)
        sum.probe(
            kWholeSum, 8, [&](int k) { return z + ray * Point(exp2(0.6 * (first + k) - 7)); },
            [&](int, const Probe& p) { noise = noise && sum.is_noise(p.f, p.s, sum.coarse); });
      if (noise) zeros.remove(i);
    }
  }

  GPULIN_OUTLINE Status solve(const Call& call, int row) {
    ExactSum<V>& sum = solver.sum;
    for (int i = 0; i < sum.tables.count; ++i)
      if (is_denominator(i) && !solver.aim(call, row, i)) return kInvalidInput;
    if (!solver.aim(call, row, kWholeSum)) return kZeroFunction;
    const bool top_is_noise = solver.top_is_noise;
    bool proved = solver.solve(call, row, zeros, spare, hints);
    proved = find_poles(call, row) && proved;
    cancel_poles(sum, zeros, poles);
    if (sum.is_real) zeros.pair_conjugates();
    if (top_is_noise) drop_noise();
    return proved ? kOk : kNotConverged;
  }
};

// A part that is below the accuracy of the whole is noise, and becomes zero.
template <class T>
GPULIN_FN Complex<T> round_zero(const Zero& zero) {
  Point z = zero.z;
  const double floor = exp2(min(zero.fine - z.e, -60.0));
  if (abs(z.hi.re) <= floor) z.hi.re = 0;
  if (abs(z.hi.im) <= floor) z.hi.im = 0;
  const Complex<double> rounded = z.rounded();
  return {T(rounded.re), T(rounded.im)};
}

template <class T>
GPULIN_FN Point to_point(Complex<T> z) {
  return Point(Complex<double>(widen(z.re), widen(z.im)));
}

template <class V, class Given>
struct RescueStep : Rescue<V> {
  using T = RealOf<Given>;

  GPULIN_FN RescueStep(const Call& call, Arena& arena, Team) : Rescue<V>(call, arena) {}

  GPULIN_OUTLINE void settle(const Call& call, int row) {
    Answer<T> answer(call, row);
    ExactSum<V>& sum = this->solver.sum;
    const Zeros& zeros = this->zeros;
    this->zeros.count = 0, this->hints.count = *answer.count;
    for (int i = 0; i < *answer.count; ++i) this->hints[i].z = to_point(answer.values[i]);
    const Status status =
        sum.template load<Given>(call, row) ? this->solve(call, row) : kInvalidInput;

    const auto rounded = [&](int i) { return to_point(round_zero<T>(zeros[i])); };
    const double accepted = log2(kAcceptedError * sum.n) + sum.eps;
    for (int attempt = 0; attempt < 2; ++attempt) {
      int failed = 0;
      sum.probe(kWholeSum, zeros.count, rounded, [&](int i, const Probe& p) {
        const Point z = rounded(i);
        const double residual = sum.backward_error(p, z), ulp = level(z) + sum.eps;
        if (z.finite() && residual <= accepted) {
          const double error = level_of_sum(zeros[i].coarse, ulp);
          return answer.insert(round_zero<T>(zeros[i]), T(exp2(error)), T(exp2(residual)));
        }
        // A cluster narrower than an ulp rounds to its centre, where f' is too small to account
        // for f. The next number on the zero's own side passes.
        Zero zero = zeros[i];
        zero.z = z + Point(with_sign_of(0.75, (zero.z - z).hi.re)) * polar(ulp, 0);
        zero.coarse = level_of_sum(zero.coarse, ulp);
        zeros[failed++] = zero;
      });
      this->zeros.count = failed;
    }
    answer.close(zeros.count ? kNotConverged : status);
  }

  GPULIN_FN void run(const Call& call, Rows rows) {
    for (int row = rows.first; row < rows.first + rows.count; ++row)
      if (*row_of<int>(call.out[4], row) == kPending) settle(call, row);
  }
};

}  // namespace GPULIN_NAMESPACE
