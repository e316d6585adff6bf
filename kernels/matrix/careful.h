// The eigenvalues of a problem that is not plain: one with values of very different sizes, with
// multiple or infinite ones, or a singular one. It starts afresh, so that its answer does not
// depend on the batch or on the way that the first proposals took.
#pragma once

#include "aberth.h"
#include "ladder.h"
#include "proposals.h"

namespace GPULIN_NAMESPACE {

template <class K, class V>
struct CarefulEigenpairsStep {
  using Z = Complex<double>;
  Polisher<K, V> problem;
  Proposer<K, V> proposer;
  Ladder<K, V> ladder;

  GPULIN_FN CarefulEigenpairsStep(const Call& call, Arena& arena, Team)
      : problem(call, arena), proposer(problem, arena), ladder(problem, arena) {
    problem.is_careful = true;
  }

  // Returns whether every value is there.
  GPULIN_OUTLINE bool complete() {
    constexpr int kMostAdditions = 4;  // Tuned: each finds the lost values of about one size
    const auto [low, high] = problem.scales();
    const bool is_wide = high - low > proposer.stride() / 2;
    if (is_wide && (problem.has_any_above(kAim) || !ladder.is_complete()))
      proposer.at_every_scale(), problem.polish();
    for (int round = 0;; ++round) {
      DeterminantIteration<K, V>{problem}.refine();
      if (ladder.is_complete()) return true;
      if (round == kMostAdditions || !ladder.add_missing()) return false;
    }
  }

  GPULIN_OUTLINE void remove_infinite() {
    Spectrum& list = problem.list;
    for (int i = 0; i < list.count; ++i)
      list.choice[list[i].slot] = problem.twin(i) < 0 && ladder.may_be_infinite(list[i]);
    for (int i = 0; i < list.count; ++i)
      if (const int j = problem.twin(i); j >= 0)
        list.choice[list[i].slot] = list.choice[list[j].slot];
    list.remove_if([&](const Eigenvalue& e) { return list.choice[e.slot]; });
  }

  // Returns false if a value stands in the list more often than it should.
  GPULIN_OUTLINE bool bound_errors() {
    constexpr double kNear = 0.25;  // Tuned: a value so far into another's error shares its bound
    const Spectrum& list = problem.list;
    const View<int> is_enclosed = list.choice;
    bool is_sound = true;
    for (int i = 0; i < list.count; ++i) {
      is_enclosed[i] = false;
      if (problem.is_apart(i) || problem.twin(i) >= 0 || !problem.passes(list[i])) continue;
      int j = 0;
      while (j < i && !(is_enclosed[j] && modulus(list[j].z - list[i].z) < kNear * list[j].error))
        ++j;
      if (j < i)
        list[i].error = list[j].error + modulus(list[j].z - list[i].z);
      else
        is_sound &= ladder.enclose(i), is_enclosed[i] = true;
    }
    for (int i = 0; i < list.count; ++i)
      if (const int j = problem.twin(i); j >= 0) list[i].error = list[j].error;
    return is_sound;
  }

  // A rigid-body mode needs the exact 0 to get all its vectors, and must not look unstable.
  GPULIN_OUTLINE void snap_to_zero() {
    const Spectrum& list = problem.list;
    const auto is_near = [&](int i) {
      return is_nonzero(list[i].z) && modulus(list[i].z) <= list[i].error;
    };
    bool has_any = false;
    for (int i = 0; i < list.count; ++i) has_any |= is_near(i);
    if (!has_any) return;
    ladder.around[0].x = Z(0.0), problem.probe(ladder.around, 1);
    for (int i = 0; i < list.count; ++i)
      if (is_near(i) && ladder.around[0].defect <= kAim) list[i].move_to(Z(0.0));
  }

  // The error in a cluster has a wide margin, within which the first order can still part two
  // values.
  GPULIN_OUTLINE void join_copies() {
    const Copies<K, V> may_be_copies{problem, kEps};
    const auto are_copies = [&](const Eigenvalue& a, const Eigenvalue& b) {
      return may_be_copies(a, b) &&
             rough_abs(a.z - b.z) <= first_order_error(a, kEps) + first_order_error(b, kEps);
    };
    constexpr int kRounds = 2;  // Tuned: the second joins what was a chain of neighbours
    for (int round = 0; round < kRounds; ++round) problem.list.coalesce(are_copies);
  }

  GPULIN_FN Status solve(const Call& call, int row) {
    if (const Status status = problem.load(call, row)) return status;
    problem.scales(), proposer.at_own_scale(), problem.polish();
    if (problem.is_plainly_complete()) return problem.estimate_errors(), problem.settle(call, kOk);
    ladder.climb();
    if (!ladder.is_regular()) return kSingular;
    bool is_sound = complete();
    const int count = problem.list.count;
    remove_infinite();
    is_sound &= problem.list.count == count || !ladder.is_nearly_singular();
    problem.estimate_errors();
    // Several LUs for each cluster are too dear for a large pencil, whose errors no one reads.
    const bool skips_clusters = proposer.is_large && MatrixIo::sizes(call).flags & kValuesAlone;
    if (!skips_clusters) is_sound &= bound_errors();
    is_sound &= problem.remove_failures();
    if (!skips_clusters) snap_to_zero();
    if (!skips_clusters) join_copies();
    // Values that the sizes of the entries promise beyond the horizon, or the range, are lost.
    const auto [low, high] = problem.scales();
    const bool lacks_values = problem.list.count < problem.p.levels.at_infinity.count;
    is_sound &= !(lacks_values && problem.p.is_monomial && ladder.horizon < high);
    is_sound &= max(-low, high) < ladder.kHighestLevel || !lacks_values;
    return problem.settle(call, is_sound ? kOk : kNotConverged);
  }

  GPULIN_FN void run(const Call& call, Rows rows) {
    problem.write(call, rows[0], solve(call, rows[0]));
  }
};

}  // namespace GPULIN_NAMESPACE
