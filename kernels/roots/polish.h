// The step that turns a pencil's eigenvalues, or mere starting points, into tested roots.
// answer.h has its interface.
#pragma once

#include "iteration.h"
#include "root_test.h"

namespace GPULIN_NAMESPACE {

// It is an Iteration, or a PowersIteration.
template <class It>
struct PolishStep : It {
  using K = typename It::K;
  using V = RealOf<K>;
  using T = ScalarOf<V>;
  using M = MaskOf<V>;
  using X = Complex<V>;
  using It::degree;
  using It::n;
  using It::values;
  RootTest<It> root_test;

  GPULIN_FN PolishStep(const Call& call, Arena& arena, Team) : It(call, arena) {
    root_test.roots = arena.take<Root<V>>(n);
  }

  // A root's conjugate goes just before it. Only equal real parts can then be out of order.
  GPULIN_FN void store(const Call& call, int row, int l, bool has_ties, Route route) const {
    Answer<T> answer(call, row);
    for (int i = 0, kept = int(lane(root_test.kept, l)); i < kept; ++i) {
      const Root<V>& r = root_test.roots[i];
      const Complex<T> z(from_lane(r.z.re, l), from_lane(r.z.im, l));
      const T error = from_lane(r.error, l), residual = from_lane(r.backward_error, l);
      const T rest = from_lane(r.rest, l);
      if (has_ties) {
        if (root_test.kPaired && z.im != 0) answer.insert({conj(z), error, residual, rest});
        answer.insert({z, error, residual, rest});
        continue;
      }
      if (root_test.kPaired) {
        answer.append({conj(z), error, residual, rest});
        answer.used -= z.im == 0;  // a branch here could not be predicted
      }
      answer.append({z, error, residual, rest});
    }
    answer.close(kOk, route);
  }

  // Stores those of the lanes `wanted` that pass after `steps` Newton steps, and returns them.
  GPULIN_OUTLINE M finish(const Call& call, Rows rows, M wanted, int steps, Route route) {
    root_test.collect(*this, wanted, [&](int i) { return values[i]; });
    for (int k = 0; k < steps; ++k) root_test.polish(*this);
    const M passed = root_test.passes(*this, wanted);
    if (!any(passed)) return passed;
    const M ties = root_test.sort();
    for (int l = 0; l < rows.count; ++l)
      if (lane(passed, l)) store(call, rows[l], l, lane(ties, l), route);
    return passed;
  }

  // Tries the values of the lanes `guessed`, and then iterates on what is left of those `plain`.
  // The lanes that are not `owned` belong to another step.
  GPULIN_FN void solve(const Call& call, Rows rows, M plain, M guessed, int steps, M owned) {
    M passed = false;
    if (any(guessed)) {
      this->place_known_zeros();
      passed = finish(call, rows, guessed, steps, first_route(call));
    }
    const M left = plain && !passed;
    if (any(left)) {
      this->start(call, left, guessed);
      aberth(this->rough_function(), values, n, this->frame.radius, most_sweeps(n));
      passed = passed || finish(call, rows, left, kNewtonSteps, kByIteration);
    }
    for (int l = 0; l < rows.count; ++l)
      if (lane(owned && !passed, l))
        leave_pending<T>(call, rows[l], values, l, lane(plain, l) ? int(lane(degree, l)) : 0);
  }

  // Returns the lanes that are in range.
  GPULIN_FN M load_group(const Call& call, Rows rows) {
    const M in_range = this->template load<T>(call, rows);
    return in_range && this->is_stable();
  }
  GPULIN_FN void run(const Call& call, Rows rows) {
    solve_group(call, rows, load_group(call, rows), true);
  }

  GPULIN_FN void solve_group(const Call& call, Rows rows, M in_range, M owned) {
    in_range = in_range && owned;
    const auto triage = this->triage(in_range);
    const bool has_eigenvalues = SumIo::sizes(call).eigenvalues != 0;
    if (has_eigenvalues) {
      const Proposals<K> eigenvalues(call, rows, this->frame.centre);
      for (int i = 0; i < n; ++i) values[i] = eigenvalues[i];
    }
    solve(call, rows, triage.plain, in_range && !triage.is_lowered && M(has_eigenvalues),
          kNewtonSteps, owned);
  }
};

}  // namespace GPULIN_NAMESPACE
