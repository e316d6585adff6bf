// The last work on the eigenvectors, and the step that finds those of known eigenvalues.
#pragma once

#include "copies.h"

namespace GPULIN_NAMESPACE {

// A residual that is small in the balanced problem can be large in the given units, where the fill
// of the LU has reached a row that has none. Iterative refinement removes that. It changes no
// value.
template <class K, class V>
struct VectorRefinement {
  using C = Complex<V>;
  using Z = Complex<double>;
  using Group = typename Measurer<K, V>::Group;
  Measurer<K, V>& problem;
  Copies<K, V> are_copies;

  // Leaves P v or P^H u, in the given units, in `spare`. Returns the backward error.
  GPULIN_OUTLINE V residual(bool is_left) const {
    const auto& null = problem.null;
    const auto& given = null.given;
    const View<double> own = is_left ? given.row_factor : given.column_factor;
    const View<double> other = is_left ? given.column_factor : given.row_factor;
    for (int j = 0; j < problem.m; ++j)
      problem.spare[j] = (is_left ? null.u : null.v)[j] * V(own[j]);
    const V length = norm_of(problem.spare, problem.m);
    is_left ? given.adjoint_image(null.u, problem.spare) : void(problem.project());
    for (int j = 0; j < problem.m; ++j) problem.spare[j] = problem.spare[j] * V(1 / other[j]);
    return problem.ratio(norm_of(problem.spare, problem.m) / length, given.given_size());
  }

  // No change of the vector can remove the residual's part along the null vectors of the other
  // side.
  GPULIN_FN void project_onto_range(int i, Matrix<Z> others) const {
    constexpr int kPasses = 2;  // Derived: as for any Gram-Schmidt
    const Spectrum& list = problem.list;
    for (int k = 0; k < kPasses * list.count; ++k) {
      const Eigenvalue& e = list[k % list.count];
      if (!e.has_own_vectors || !are_copies(e, list[i])) continue;
      C share = constant<C>(0);
      for (int j = 0; j < problem.m; ++j)
        share = mad(-conj(in_all_lanes<V>(others(e.slot, j))), problem.spare[j], share);
      for (int j = 0; j < problem.m; ++j)
        problem.spare[j] = mad(in_all_lanes<V>(others(e.slot, j)), share, problem.spare[j]);
    }
  }

  // A step is taken back unless it lowers the residual, and barely turns the vector.
  GPULIN_OUTLINE void step(int i, bool is_left) const {
    constexpr double kLargestTurn = 0x1p-10;  // Tuned: more could make two copies' vectors parallel
    const auto& null = problem.null;
    const int m = problem.m;
    const double before = lane(residual(is_left), 0);
    project_onto_range(i, is_left ? problem.rights : problem.lefts);
    const View<double> units = is_left ? null.given.column_factor : null.given.row_factor;
    const View<V> above = is_left ? null.column : null.row,
                  below = is_left ? null.row : null.column;
    const View<C> vector = is_left ? null.u : null.v;
    for (int j = 0; j < m; ++j) null.x[j] = problem.spare[j] * V(units[j]) * above[j];
    const V scaled_one = is_left ? null.factors.solve_adjoint(null.x) : null.factors.solve(null.x);
    for (int j = 0; j < m; ++j) null.y[j] = vector[j] * (V(1) / below[j]);
    if (!lane(norm_of(null.x, m) <= norm_of(null.y, m) * scaled_one * V(kLargestTurn), 0)) return;
    for (int j = 0; j < m; ++j)
      vector[j] = (null.y[j] - null.x[j] * (V(1) / scaled_one)) * below[j];
    if (lane(residual(is_left), 0) < before) return;
    for (int j = 0; j < m; ++j) vector[j] = null.y[j] * below[j];
  }

  // Tuned: a residual above so many n eps is refined. Less refines vectors that are good already.
  GPULIN_FN MaskOf<V> is_poor(V backward_error) const {
    constexpr double kAllowed = 16;
    return !(backward_error <= V(kAllowed * problem.p.n * are_copies.eps));
  }

  // Returns whether the vectors are good then.
  GPULIN_OUTLINE bool refine(int i) const {
    constexpr int kSteps = 2;  // Tuned: each gains about 16 digits
    const Group group{{i}, 1};
    problem.factor(problem.points(group), false), problem.recall_vectors(group);
    problem.null.factors.level_tiny_pivots();
    for (int k = 0; k < 2 * kSteps; ++k) step(i, k % 2);
    const bool is_good = !lane(is_poor(residual(false)) || is_poor(residual(true)), 0);
    problem.keep_vectors(group, problem.project());
    return is_good;
  }

  GPULIN_OUTLINE void run() const {
    const Spectrum& list = problem.list;
    const auto check = [&](const Group& group) {
      problem.evaluate(problem.points(group), false), problem.recall_vectors(group);
      const MaskOf<V> left = is_poor(residual(true));
      for (int l = 0; l < group.count; ++l)
        list.choice[group[l]] = lane(left || is_poor(V(list[group[l]].backward_error)), l);
    };
    problem.in_groups([](int) { return true; }, check);
    for (int i = 0, eliminated = -1; i < list.count; ++i) {
      if (!list.choice[i] || refine(i)) continue;
      const int first = list.find(list[i].z);
      if (first == eliminated) continue;
      are_copies.by_elimination(eliminated = first);
      for (int j = first; j < list.count; ++j)
        if (are_copies.is_same(i, j)) refine(j);
    }
  }
};

// `eps` is the precision of the values, whose errors must be set.
template <class K, class V>
GPULIN_FN void finish_vectors(Measurer<K, V>& problem, double eps) {
  const Copies<K, V> copies{problem, eps};
  copies.find_vectors();
  if (problem.is_careful || !problem.p.levels.is_dense)
    VectorRefinement<K, V>{problem, copies}.run();
}

// The vectors of eigenvalues that are known, which are in `alpha`. An unused slot is NaN. A
// pencil's eigenvalue may be infinite.
struct EigenvectorsIo : MatrixIo {
  GPULIN_OUTPUTS(right, left);  // each [m, n]
};

template <class K, class V>
GPULIN_FN void put_vectors(const Measurer<K, V>& problem, const Port& right, const Port& left,
                           int row, int column, int slot) {
  using Z = Complex<double>;
  if (!right.data) return;
  const Z unused(not_a_number<double>(), not_a_number<double>());
  Z *to_right = row_of<Z>(right, row) + column, *to_left = row_of<Z>(left, row) + column;
  const long long n = problem.p.n;
  const int m = problem.m;
  const Matrix<Z> rights = problem.rights, lefts = problem.lefts;
  const View<int> order = problem.null.given.order;
  for (int i = 0; i < m && slot < 0; ++i) to_right[i * n] = to_left[i * n] = unused;
  for (int i = 0; i < m && slot >= 0; ++i)
    to_right[order[i] * n] = rights(slot, i), to_left[i * n] = lefts(slot, i);
}

template <class K, class V>
struct EigenvectorsStep {
  using Z = Complex<double>;
  Measurer<K, V> problem;

  GPULIN_FN EigenvectorsStep(const Call& call, Arena& arena, Team) : problem(call, arena) {}

  GPULIN_FN void run(const Call& call, Rows rows) {
    Spectrum& list = problem.list;
    const bool is_valid = problem.load(call, rows.first) == kOk;
    const Z* known = row_of<Z>(MatrixIo::in(call).alpha, rows.first);
    const auto is_used = [&](int k) { return is_valid && known[k].re == known[k].re; };
    for (int k = 0; k < problem.p.n; ++k)
      if (is_used(k)) list.append(Z(0.0)), list[list.count - 1].z = known[k];
    problem.is_careful = !problem.p.levels.is_dense;
    problem.measure();
    // Here the tolerance is the precision that the values were found in.
    const double eps = problem.tolerance;
    for (int i = 0; i < list.count; ++i) list[i].error = first_order_error(list[i], eps);
    finish_vectors(problem, eps);
    const auto& out = EigenvectorsIo::out(call);
    for (int k = 0, i = 0; k < problem.p.n; ++k)
      put_vectors(problem, out.right, out.left, rows.first, k, is_used(k) ? list[i++].slot : -1);
  }
};

}  // namespace GPULIN_NAMESPACE
