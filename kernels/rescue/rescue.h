// The step that settles, one at a time, the problems that refine.h left pending.
// It takes the same call. Coefficient is the type of a coefficient, and V a lane of doubles.
#pragma once

#include "../roots/answer.h"
#include "../roots/sample.h"
#include "poles.h"
#include "solver.h"

namespace GPULIN_NAMESPACE {

// The part of the rescue that is the same for every type of coefficient.
template <class V>
struct Rescue {
  ExtendedSolver<V> solver;
  Zeros zeros, poles, spare, hints;

  GPULIN_FN Rescue(const Call& call, Arena& arena) : solver(call, arena) {
    zeros.at = arena.take<Zero>(SumIo::sizes(call).degree);
    hints.at = arena.take<Zero>(SumIo::sizes(call).degree);
    poles.at = arena.take<Zero>(SumIo::sizes(call).poles);
    spare.at = arena.take<Zero>(solver.sum.longest);
  }

  GPULIN_FN bool is_denominator(int i) const {
    return solver.sum.tables.spec(i).role == kDenominator;
  }

  // Solves the denominators that are small at some zero. No other can cancel one.
  GPULIN_OUTLINE bool find_poles(const Call& call, int row) {
    // Tuned: "small" is within 2^kNearMargin of the noise. That exceeds kReachMargin of poles.h,
    // and a wider margin only solves more denominators.
    constexpr int kNearMargin = 5;
    ExtendedSum<V>& sum = solver.sum;
    bool is_complete = true;
    poles.count = 0;
    for (int i = 0; i < sum.tables.count; ++i) {
      if (!is_denominator(i)) continue;
      bool near = false;
      sum.probe(
          i, zeros.count, [&](int k) { return zeros[k].z; },
          [&](int k, const Probe& q) {
            const double noise = level_of_sum(q.s, q.cancellation) + sum.coarse;
            near = near || q.f == kNothing ||
                   q.f <= max(noise, q.slope + zeros[k].coarse) + kNearMargin;
          });
      if (!near) continue;
      Zeros denominator_zeros{poles.at + poles.count, 0};
      solver.aim(call, row, i);
      is_complete = solver.solve(call, row, denominator_zeros, spare, {hints.at, 0}) && is_complete;
      poles.count += denominator_zeros.count;
    }
    return is_complete;
  }

  // Whether rounding could send zero i to infinity: its disc holds another zero or the frame, and f
  // is noise all the way out from that disc. refine/assess.h has the same rule.
  GPULIN_OUTLINE bool escapes(int i) const {
    const ExtendedSum<V>& sum = solver.sum;
    const WideComplex z = zeros[i].z, ray = z - sum.centre;
    const double distance = level(ray), end = level_of_sum(distance, sum.width);
    double gap = end;
    for (int j = 0; j < zeros.count; ++j)
      if (j != i) gap = min(gap, zeros.distance(j, z));
    // Between the nodes a real root may separate two certain signs (docs/accuracy.md).
    const bool is_among_nodes = sum.is_real && z.hi.im == 0 && distance <= sum.width;
    if (zeros[i].forced || zeros[i].coarse <= gap || distance == kNothing || is_among_nodes)
      return false;
    // Tuned: the probes are evenly spaced in level, up to kBeyond levels outside the frame. Fewer
    // could miss where f rises. They go in batches that fill the widest vector.
    constexpr int kProbes = 32, kBatch = 8, kBeyond = 8;
    const double first = min(zeros[i].coarse, end), last = end + kBeyond;
    bool noise = true;
    for (int done = 0; done < kProbes && noise; done += kBatch)
      sum.probe(
          kWholeSum, kBatch,
          [&](int k) {
            return z + ray * polar(first + (last - first) * (done + k) / kProbes - distance, 0);
          },
          [&](int, const Probe& p) { noise = noise && sum.is_noise(p.f, p.s, sum.coarse); });
    return noise;
  }

  GPULIN_OUTLINE void drop_noise() {
    for (int i = 0; i < zeros.count; ++i) zeros[i].cancelled = escapes(i);
    for (int i = zeros.count - 1; i >= 0; --i)
      if (zeros[i].cancelled) zeros.remove(i);
  }

  GPULIN_OUTLINE Status solve(const Call& call, int row) {
    ExtendedSum<V>& sum = solver.sum;
    for (int i = 0; i < sum.tables.count; ++i)
      if (is_denominator(i) && !solver.aim(call, row, i)) return kInvalidInput;
    if (!solver.aim(call, row, kWholeSum)) return kZeroFunction;
    bool is_complete = solver.solve(call, row, zeros, spare, hints);
    if (!is_complete && solver.has_dropped) {
      sum.tables.dither(true);
      solver.aim(call, row, kWholeSum);
      is_complete = solver.solve(call, row, zeros, spare, {hints.at, 0});
    }
    const bool leading_is_noise = solver.leading_is_noise;
    is_complete = find_poles(call, row) && is_complete;
    cancel_poles(sum, zeros, poles);
    if (sum.is_real) zeros.pair_conjugates();
    if (leading_is_noise) drop_noise();
    return is_complete ? kOk : kNotConverged;
  }
};

// A real or imaginary part that is below the accuracy of the whole is noise, and becomes zero.
template <class T>
GPULIN_FN Complex<T> round_zero(const Zero& zero) {
  // Tuned: the level of the largest such part, relative to |z|. It is well below a rounding.
  constexpr double kLargestChange = -60;
  WideComplex z = zero.z;
  const double floor = exp2(min(zero.fine - z.e, kLargestChange));
  if (abs(z.hi.re) <= floor) z.hi.re = 0;
  if (abs(z.hi.im) <= floor) z.hi.im = 0;
  const Complex<double> rounded = z.rounded();
  return {narrow<T>(rounded.re), narrow<T>(rounded.im)};
}

template <class T>
GPULIN_FN WideComplex to_wide(Complex<T> z) {
  return WideComplex(Complex<double>(widen(z.re), widen(z.im)));
}

template <class V, class Coefficient>
struct RescueStep : Rescue<V> {
  using T = RealOf<Coefficient>;

  GPULIN_FN RescueStep(const Call& call, Arena& arena, Team) : Rescue<V>(call, arena) {}

  GPULIN_OUTLINE void settle(const Call& call, int row) {
    Answer<T> answer(call, row);
    ExtendedSum<V>& sum = this->solver.sum;
    const Zeros& zeros = this->zeros;
    this->zeros.count = 0, this->hints.count = *answer.count;
    for (int i = 0; i < *answer.count; ++i) this->hints[i].z = to_wide(answer.values[i]);
    const Status status =
        sum.template load<Coefficient>(call, row) ? this->solve(call, row) : kInvalidInput;

    const double accepted = log2(kAcceptedError * sum.n) + sum.eps;
    for (int attempt = 0; attempt < kRoundingAttempts; ++attempt) {
      const auto shown = [&](int i) {
        Zero zero = zeros[i];
        const WideComplex z = to_wide(round_zero<T>(zero));
        const double side = with_sign_of(double(ulps_aside(attempt)), (zero.z - z).hi.re);
        if (attempt) zero.z = z + WideComplex(side) * polar(floor(sum.rounding_of(z)), 0);
        return round_zero<T>(zero);
      };
      int failed = 0;
      sum.probe(
          kWholeSum, zeros.count, [&](int i) { return to_wide(shown(i)); },
          [&](int i, const Probe& p) {
            const WideComplex z = to_wide(shown(i));
            const double ulp = sum.rounding_of(z), residual = sum.backward_error(p, ulp);
            if (!(z.finite() && residual <= accepted)) {
              zeros[failed++] = zeros[i];
              return;
            }
            const double error = exp2(level_of_sum(zeros[i].coarse, ulp + (attempt + 1) / 2));
            answer.insert({shown(i), T(min(error, widen(Format<T>::most))), T(exp2(residual)),
                           T((zeros[i].z - z).rounded().re)});
          });
      this->zeros.count = failed;
    }
    answer.close(zeros.count ? kNotConverged : status, kByRescue);
  }

  GPULIN_FN void run(const Call& call, Rows rows) { settle(call, rows[0]); }
};

}  // namespace GPULIN_NAMESPACE
