// Refines eigenvalues by the Ehrlich-Aberth iteration on det P (Bini and Noferini, 2013).
//
// roots/aberth.h and rescue/solver.h run the same iteration in other arithmetics.
#pragma once

#include "eigenpairs.h"

namespace GPULIN_NAMESPACE {

template <class K, class V>
struct DeterminantIteration {
  using Z = Complex<double>;
  using Group = typename Measurer<K, V>::Group;
  Polisher<K, V>& problem;

  // A step that is turned a little, by another angle for each value, lets real values leave the
  // axis and equal ones part. Tuned: that is done in every 8th sweep, but first come straight
  // steps, in which most values converge with their conjugate symmetry intact.
  GPULIN_FN Z twist(int i, int sweep) const {
    constexpr int kPeriod = 8, kFirst = 5;
    constexpr double kLargestAngle = 0.3;  // Tuned: more spoils the step more
    if (sweep % kPeriod != kFirst && problem.list.find(problem.list[i].z) == i) return Z(1.0);
    const double angle = kLargestAngle * signed_fraction(hash_of(i, sweep));
    return {cos(angle), sin(angle)};
  }

  // Where P(0) = 0 in a basis that is not the monomials, no other point passes the test, and no
  // iteration lands exactly on 0. So 0 is tried at once for a value that is near it, and late for
  // one that creeps towards it. Tuned: a wider reach throws away more progress towards small
  // values.
  GPULIN_FN bool tries_zero(Z z, int sweep) const {
    constexpr int kLateSweep = 96;
    constexpr double kEarlyReach = 1000 * kEps, kLateReach = 0x1p-36;
    const double reach = sweep == 0            ? kEarlyReach * problem.p.n
                         : sweep == kLateSweep ? kLateReach
                                               : 0;
    return !problem.p.is_monomial && is_nonzero(z) && rough_abs(z) <= reach * problem.p.width;
  }

  // Leaves the log derivative of det P in the `step` of each value.
  GPULIN_OUTLINE void measure(const Group& group) const {
    problem.measure(group);
    const auto slope = problem.null.log_derivative();
    for (int l = 0; l < group.count; ++l) problem.list[group[l]].step = lane(slope, l);
  }

  // A value that meets the aim stays where it is.
  GPULIN_OUTLINE void iterate() const {
    constexpr int kMostSweeps =
        160;  // Tuned: slow convergence to a cluster, against a failure's time
    constexpr int kSweepsPerRelaxation =
        16;  // Tuned: the aim rises by n eps, so that stragglers stop
    Spectrum& list = problem.list;
    for (int sweep = 0; sweep < kMostSweeps; ++sweep) {
      const double aim = kAim + sweep / kSweepsPerRelaxation * problem.p.n * kEps;
      const auto fails = [&](int i) { return !list[i].is_measured || !(list[i].excess <= aim); };
      for (int i = 0; i < list.count; ++i) list[i].is_measured = !fails(i);
      problem.in_groups(fails, [&](const Group& group) { measure(group); });
      bool has_failed = false;
      for (int i = 0; i < list.count; ++i) {
        const Z z = list.moved[i] = list[i].z;
        if (!fails(i)) continue;
        Z slope = list[i].step;
        for (int j = 0; j < list.count; ++j)
          if (is_nonzero(z - list[j].z)) slope = slope - Z(1.0) / (z - list[j].z);
        list.moved[i] = tries_zero(z, sweep) ? Z(0.0) : z - twist(i, sweep) / slope;
        has_failed = true;
      }
      if (!has_failed) return;
      list.move_all();
    }
  }

  // For real data the conjugate pairs are then made exact. That can move a value, which is then
  // refined again. Tuned: but only so many times.
  GPULIN_OUTLINE void refine() const {
    constexpr int kMostPairings = 4;
    for (int round = 0; round < kMostPairings; ++round) {
      iterate();
      if (!kIsComplex<K>) problem.list.pair(kConjugated);
      bool has_moved = false;
      for (int i = 0; i < problem.list.count; ++i) has_moved |= !problem.list[i].is_measured;
      problem.measure();
      if (!has_moved || !problem.has_any_above(kAim + problem.p.n * kEps)) return;
    }
  }
};

}  // namespace GPULIN_NAMESPACE
