// The first step on a pencil's proposals. It polishes them by Newton's method, and settles a
// problem whose values are plainly all there: as many as the degrees allow, each well apart from
// the others and from infinity. It leaves every other problem to careful.h.
#pragma once

#include "vectors.h"

namespace GPULIN_NAMESPACE {

struct EigenpairsIo : MatrixIo {
  GPULIN_OUTPUTS(values, error, backward_error,  // each [n]
                 count, status,
                 condition,     // [n]
                 right, left);  // each [m, n]; these may be left out
};

// The flags beside those of Symmetry: the data came in 32 bits, the user gave the tolerance, and
// nothing but the values will be read.
enum Option : int { kRoundsToFloat = 8, kDropsSmallEntries = 16, kValuesAlone = 32 };

// Tuned: the change of each entry, in eps, that a value is polished to. The test's own noise is
// about 1, and less would take more steps.
constexpr double kAim = 8 * kEps;

// Tuned: Newton's step is taken if so many of it fit into the distance to the next value.
constexpr double kShortStep = 8;
// Tuned: a value is well apart if so many of its errors fit there. More sends more problems the
// careful way, and less trusts the first order in a cluster, where it can be far too small.
constexpr double kApart = 0x1p12;

template <class K, class V>
struct Polisher : Measurer<K, V> {
  using Z = Complex<double>;
  using Measurer<K, V>::Measurer, Measurer<K, V>::list, Measurer<K, V>::p;

  // The zeros of the coefficients make some values exactly 0, and some infinite.
  GPULIN_OUTLINE void fit_counts() {
    const int zeros = p.levels.at_zero.count, most = p.levels.at_infinity.count;
    for (int k = 0; k < p.levels.first * p.m || list.count < zeros; ++k) list.append(Z(0.0));
    if (list.count <= most && !zeros) return;
    list.rank([&](Z a, Z b) { return p.size_of(a) < p.size_of(b); });
    for (int k = 0; k < list.count; ++k) {
      Eigenvalue& e = list[list.choice[k]];
      if (k < zeros) e.move_to(Z(0.0)), e.is_structural = true, e.is_measured = false;
      if (k >= most) e.z = Z(not_a_number<double>());
    }
    list.remove_if([](const Eigenvalue& e) { return !is_finite(e.z); });
  }

  // A value stays where it is unless its step is short beside the distance to the next.
  GPULIN_OUTLINE void polish() {
    constexpr int kMostSteps = 3;  // Tuned: enough from two correct digits; the rest need Aberth
    for (int step = 0;; ++step) {
      this->measure();
      bool has_moved = false;
      for (int i = 0; i < list.count && step < kMostSteps; ++i) {
        const Eigenvalue& e = list[i];
        const bool moves = !(e.excess <= kAim) && kShortStep * rough_abs(e.step) < list.gap(i);
        list.moved[i] = moves ? e.z + e.step : e.z, has_moved |= moves;
      }
      if (!has_moved) return;
      list.move_all();
    }
  }

  // Whether a change by the tolerance could move it by a good part of its size. Derived: for the
  // tail of a chain of length k at infinity, that part is at least 1 / k.
  GPULIN_FN bool is_loose(const Eigenvalue& e) const {
    constexpr double kLongestChain = 8;
    const double reach = kLongestChain * this->tolerance * e.sensitivity;
    return !e.is_structural && !(reach < p.size_of(e.z) * p.width);
  }

  // Whether its error of first order can be trusted. A zero pivot may be due to rounding, and then
  // says nothing of how far the eigenvalue is, if others are near.
  GPULIN_FN bool is_apart(int i) const {
    if (list[i].is_structural) return true;
    if (list[i].has_zero_pivot && kApart * list.gap(i) < this->resolution(list[i].z)) return false;
    return kApart * first_order_error(list[i], kEps) < list.gap(i);
  }

  GPULIN_OUTLINE bool is_plainly_complete() const {
    bool is_plain = list.count == p.levels.at_infinity.count && list.count > p.levels.at_zero.count;
    for (int i = 0; i < list.count && is_plain; ++i)
      is_plain = list[i].excess <= kAim && is_apart(i) && !is_loose(list[i]) &&
                 (kIsComplex<K> || list.find(conj(list[i].z)) >= 0);
    return is_plain;
  }

  GPULIN_FN bool has_any_above(double excess) const {
    bool found = false;
    for (int i = 0; i < list.count; ++i) found |= !(list[i].excess <= excess);
    return found;
  }

  GPULIN_FN void estimate_errors() const {
    for (int i = 0; i < list.count; ++i) list[i].error = first_order_error(list[i], kEps);
  }

  // Tuned: the change of each entry, in n eps, that a value may need in the end. docs/matrices.md
  // promises it. Less would fail more problems, and more would promise less.
  GPULIN_FN bool passes(const Eigenvalue& e) const {
    constexpr double kAccepted = 200;
    return e.excess <= kAccepted * p.n * kEps;
  }

  // No relative change makes an entry vanish, and by default a small one is just in other units. A
  // user's tolerance calls it zero if it is so beside the others, at the median eigenvalue.
  GPULIN_OUTLINE void drop_values_of_small_entries() {
    list.rank([&](Z a, Z b) { return p.size_of(a) < p.size_of(b); });
    const auto size = [&](int k) { return p.size_of(list[list.choice[k]].z); };
    int zeros = 0;
    while (zeros < list.count && size(zeros) == 0) ++zeros;
    if (zeros == list.count) return;
    this->scales();  // while the levels are whole
    const double median = nearest_integer(level_of(size((zeros + list.count - 1) / 2)));
    const int most = p.levels.count_without_small_entries(median, this->tolerance);
    if (most < 0 || most >= list.count) return;
    const double largest = most ? size(most - 1) : 0;
    list.remove_if([&](const Eigenvalue& e) { return p.size_of(e.z) > largest; });
  }

  // Returns whether every value has passed.
  GPULIN_FN bool remove_failures() {
    const int count = list.count;
    list.remove_if([&](const Eigenvalue& e) { return !passes(e); });
    return list.count == count;
  }

  // Makes the pairs exact, and finishes the vectors. Returns the final status.
  GPULIN_OUTLINE Status settle(const Call& call, Status status) {
    const int flags = MatrixIo::sizes(call).flags, symmetry = flags % kRoundsToFloat;
    if (flags & kDropsSmallEntries) drop_values_of_small_entries();
    // For real data, the conjugating mirror also keeps the conjugate pairs.
    if (symmetry) list.pair(kIsComplex<K> ? symmetry : symmetry | kConjugated);
    this->measure();
    if (symmetry && !remove_failures()) status = kNotConverged;
    if (!(flags & kValuesAlone)) finish_vectors(*this, kEps);
    return status;
  }

  // Returns whether every value is within the range of a float.
  GPULIN_OUTLINE bool round_to_float() {
    using F = Format<float>;
    const int count = list.count;
    list.remove_if([](const Eigenvalue& e) {
      const double size = max(abs(e.z.re), abs(e.z.im));
      return size > F::most || (size < F::least && size > e.error);
    });
    for (int i = 0; i < list.count; ++i) {
      Eigenvalue& e = list[i];
      e.error += F::eps * modulus(e.z), e.backward_error += F::eps;
      e.z = {widen(narrow<float>(e.z.re)), widen(narrow<float>(e.z.im))};
    }
    return list.count == count;
  }

  // Sorted by real and then imaginary part. Adding 0 turns -0 into 0.
  GPULIN_OUTLINE void write(const Call& call, int row, Status status) {
    // Tuned: the members of other bases err as if x had moved by so many eps of the frame.
    constexpr double kFrameRoundings = 4;
    const auto& out = EigenpairsIo::out(call);
    if (status != kOk && status != kNotConverged) list.count = 0;
    if (MatrixIo::sizes(call).flags & kRoundsToFloat && !round_to_float()) status = kNotConverged;
    list.rank([](Z a, Z b) { return (a.re < b.re) | ((a.re == b.re) & (a.im < b.im)); });
    const double none = not_a_number<double>();
    Eigenvalue unused{};
    unused.z = {none, none}, unused.error = unused.backward_error = unused.condition = none;
    unused.slot = -1;
    for (int k = 0; k < p.n; ++k) {
      const Eigenvalue& e = k < list.count ? list[list.choice[k]] : unused;
      const double frame = p.is_monomial ? 0 : kFrameRoundings * kEps * p.size_of(e.z) * p.width;
      row_of<Z>(out.values, row)[k] = e.z + Z(0.0);
      row_of<double>(out.error, row)[k] = e.error + frame;
      row_of<double>(out.backward_error, row)[k] = e.backward_error;
      row_of<double>(out.condition, row)[k] = e.condition;
      put_vectors(*this, out.right, out.left, row, k, e.slot);
    }
    *row_of<int>(out.count, row) = list.count, *row_of<int>(out.status, row) = status;
  }
};

template <class K, class V>
struct EigenpairsStep {
  using Z = Complex<double>;
  Polisher<K, V> problem;

  GPULIN_FN EigenpairsStep(const Call& call, Arena& arena, Team) : problem(call, arena) {}

  GPULIN_FN Status solve(const Call& call, int row) {
    const int proposed = MatrixIo::sizes(call).proposed;
    if (!proposed) return kPending;
    if (const Status status = problem.load(call, row)) return status;
    const Z* alpha = row_of<Z>(MatrixIo::in(call).alpha, row);
    const double* beta = row_of<double>(MatrixIo::in(call).beta, row);
    const auto& p = problem.p;
    for (int k = 0; k < min(proposed, p.pencil_size()); ++k)
      problem.list.append(p.in_x({alpha[k].re / beta[k], alpha[k].im / beta[k]}, p.levels.scale));
    problem.fit_counts();
    if (problem.list.count < p.levels.at_infinity.count) return kPending;
    problem.polish();
    if (!problem.is_plainly_complete()) return kPending;
    problem.estimate_errors();
    return problem.settle(call, kOk) == kOk ? kOk : kPending;
  }

  GPULIN_FN void run(const Call& call, Rows rows) {
    const Status status = solve(call, rows[0]);
    if (status == kPending)
      *row_of<int>(EigenpairsIo::out(call).status, rows[0]) = kPending;
    else
      problem.write(call, rows[0], status);
  }
};

}  // namespace GPULIN_NAMESPACE
