// The step behind Roots.real_in. A real root inside the interval counts as it is. Any other counts,
// as the nearest point of the interval, if a rounding of the data could put that very root there.
// Only a root within a few times its error of the point is evaluated.
#pragma once

#include "../roots/answer.h"
#include "near_miss.h"

namespace GPULIN_NAMESPACE {

// The status says only whether the interval is valid.
struct RealInIo : AnswerIo {
  GPULIN_INPUTS(GPULIN_SUM_INPUTS, values, error, backward_error, rest,  // as `roots` gave them
                interval);                                               // its two ends, in double
};

template <class V, class Coefficient>
struct RealInStep : NearMisses<V> {
  using T = RealOf<Coefficient>;
  using NearMisses<V>::sum;

  // Tuned: `error` allows for one rounding of the data, and this for data that took a few
  // operations. More would count more near misses as tangencies.
  static constexpr double kRoundings = 5;

  GPULIN_FN RealInStep(const Call& call, Arena& arena, Team) : NearMisses<V>(call, arena) {
    this->slack = log2(kRoundings);
  }

  GPULIN_FN static Complex<double> root_at(const Call& call, int row, int i) {
    const Complex<T> z = row_of<Complex<T>>(RealInIo::in(call).values, row)[i];
    const T rest = Answer<T>::kHasRest ? row_of<T>(RealInIo::in(call).rest, row)[i] : 0;
    return {widen(z.re) + widen(rest), widen(z.im)};
  }

  // Whether root i must leave an end of the interval to a nearer root. Where the slope is clear of
  // the noise, no rounding can put two roots there. Where it is not, root i is still refused if S
  // at it far exceeds its linear extrapolation from the end, since such a root comes from noise.
  GPULIN_OUTLINE bool is_end_taken(const Call& call, int row, int i, double end) {
    const double distance = modulus(root_at(call, row, i) - end);
    bool has_nearer = false;
    for (int j = 0; j < sum.n; ++j) {
      const double other = modulus(root_at(call, row, j) - end);
      has_nearer = has_nearer || other < distance || (other == distance && j < i);
    }
    if (!has_nearer) return false;
    if (!this->is_flat(WideComplex(end), this->tolerance())) return true;
    const WideComplex z(root_at(call, row, i));
    const double linear =
        level_of_sum(sum.s_level(0), sum.s_level(1) + level(z - WideComplex(end)));
    if (linear == kNothing) return false;
    // Tuned: the level of that excess. Less would refuse the second root of a true tangency.
    constexpr int kExcess = 2;
    bool is_noise_root = false;
    sum.probe(
        kWholeSum, 1, [&](int) { return z; },
        [&](int, const Probe& p) { is_noise_root = p.s > linear + kExcess; });
    return is_noise_root;
  }

  GPULIN_OUTLINE void select_row(const Call& call, int row) {
    const Complex<T>* values = row_of<Complex<T>>(RealInIo::in(call).values, row);
    const T *error = row_of<T>(RealInIo::in(call).error, row),
            *backward_error = row_of<T>(RealInIo::in(call).backward_error, row);
    const double* interval = row_of<double>(RealInIo::in(call).interval, row);
    const double lo = interval[0], hi = interval[1];
    Answer<T> answer(call, row);
    bool loaded = false;
    for (int i = 0; i < answer.n && lo <= hi && is_finite(values[i]); ++i) {
      const T rest = answer.kHasRest ? row_of<T>(RealInIo::in(call).rest, row)[i] : 0;
      const Complex<double> z = root_at(call, row, i);
      const double x = min(max(z.re, lo), hi), radius = widen(error[i]);
      const Complex<double> shift = z - x;
      // The rounding of `rest` alone must not put a root outside.
      if (z.im == 0 && abs(shift.re) <= abs(widen(rest)) * widen(Format<T>::eps)) {
        const T shown = min(max(values[i].re, T(lo)), T(hi));
        answer.insert(
            {Complex<T>(shown), error[i], backward_error[i], rest + (values[i].re - shown)});
        continue;
      }
      const double reach = kRoundings * radius;
      if (!(max(abs(shift.re), abs(shift.im)) <= reach && modulus(shift) <= reach)) continue;
      if (!loaded) sum.template load<Coefficient>(call, row);
      loaded = true;
      if (x != z.re && is_end_taken(call, row, i, x)) continue;
      double residual;
      const T shown = narrow<T>(x), total = T(min(radius + modulus(shift), widen(Format<T>::most)));
      if (is_finite(shown) &&
          this->can_move(call, row, WideComplex(z), WideComplex(x), widen(rest), residual))
        answer.insert({Complex<T>(shown), total, T(exp2(residual)), T(x - widen(shown))});
    }
    answer.close(lo <= hi ? kOk : kInvalidInput, kByRescue);
  }

  GPULIN_FN void run(const Call& call, Rows rows) {
    for (int l = 0; l < rows.count; ++l) select_row(call, rows[l]);
  }
};

}  // namespace GPULIN_NAMESPACE
