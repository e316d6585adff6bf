// Proposes the eigenvalues of one problem, by QZ on its pencil at one scale or at several.
//
// A solve is accurate for the eigenvalues whose size is near its scale (Gaubert and Sharify, 2009).
#pragma once

#include "../pencil/qz.h"
#include "eigenpairs.h"

namespace GPULIN_NAMESPACE {

template <class K, class V>
struct Proposer {
  using Z = Complex<double>;
  using Group = typename Measurer<K, V>::Group;
  Polisher<K, V>& problem;
  Pencil<K> pencil;
  View<K> vector;
  View<Z> found;  // by the last solve; NaN where infinite
  bool is_large;
  LapackEigensolver<K> lapack_solver;
  K *lefts, *rights;
  int* exchanges;

  GPULIN_FN Proposer(Polisher<K, V>& problem, Arena& arena)
      : problem(problem),
        is_large(is_for_lapack(problem.m)),
        lapack_solver(is_large ? problem.p.n : 0, arena) {
    const int n = problem.p.n;
    pencil = {
        arena.matrix<K>(n + 1, n + 1), arena.matrix<K>(n + 1, n + 1), {}, {}, n, false, alone()};
    vector = arena.take<K>(n), found = arena.take<Z>(n);
    const long long cells = is_large ? 1LL * n * pencil.a.pitch : 0;
    lefts = arena.take<K>(cells).data, rights = arena.take<K>(cells).data;
    exchanges = arena.take<int>(problem.m).data;
  }

  // Brings a matrix to a norm near 1, and returns the exponent that it took out.
  GPULIN_OUTLINE double normalize(Matrix<K> x, double& norm) const {
    const int n = pencil.n;
    double largest = 0, squares = 0;
    for (int i = 0; i < n; ++i)
      for (int j = 0; j < n; ++j) largest = max(largest, rough_abs(x(i, j)));
    const double level = largest ? exponent_of(largest) : 0, factor = power_of_two(-level);
    for (int i = 0; i <= n; ++i)
      for (int j = 0; j <= n; ++j) {
        x(i, j) = max(i, j) < n ? x(i, j) * factor : constant<K>(0);
        squares = add_square(x(i, j), squares);
      }
    norm = sqrt(squares);
    return level;
  }

  GPULIN_FN Z value_of(Z alpha, double beta, double scale) const {
    return problem.p.in_x({alpha.re / beta, alpha.im / beta}, scale);
  }

  GPULIN_OUTLINE bool by_qz(double scale) const {
    // Tuned: the deflation takes the tolerance times the norm for zero, but between so many eps. QZ
    // needs B to be nonsingular, and whatever is larger is left to the test of the entries.
    constexpr double kLeastSlack = 0.25 * kEps, kMostSlack = 32 * kEps;
    constexpr int kMostStalledSweeps = 60;  // as in gpulin/_pencils/stages.py
    problem.p.build_pencil(scale, pencil.a, pencil.b);
    double norm_a, norm_b;
    scale += normalize(pencil.a, norm_a) - normalize(pencil.b, norm_b);
    triangularize(pencil);
    const double slack = max(min(problem.tolerance, kMostSlack), kLeastSlack);
    const double most = problem.p.levels.at_infinity.count;
    const auto d = deflate(pencil, slack * norm_a, slack * norm_b,
                           {0.0, most - problem.p.levels.first * problem.m}, true, true, vector);
    if (d.singular) return false;
    reduce(pencil, d.start);
    if (qz<false>(pencil, d.start, kMostStalledSweeps)) return false;
    for (int k = 0; k < pencil.n; ++k) {
      Z alpha;
      double beta;
      eigenvalue(pencil, k, alpha, beta);
      found[k] = value_of(alpha, k < d.start ? 0 : beta, scale);
    }
    return true;
  }

  // If the leading coefficient divides the others without much growth, the QR algorithm serves,
  // which is several times as fast as QZ.
  GPULIN_OUTLINE bool by_lapack(double scale, bool wants_vectors) {
    constexpr double kLargestGrowth = 0x1p10;  // Tuned: more fails more vectors, which costs an LU
    const auto by_columns = [](Matrix<K> x) { return [x](int i, int j) -> K& { return x(j, i); }; };
    const auto build = [&] {
      problem.p.build_pencil(scale, by_columns(pencil.a), by_columns(pencil.b));
    };
    int m = problem.m, n = pencil.n, pitch = pencil.a.pitch;
    K *a = pencil.a.cells.data, *b = pencil.b.cells.data;
    char plain = 'N', adjoint = 'C';
    build();
    bool is_standard = lapack<K>(kGetrf, &m, &m, b, &pitch, exchanges) &&
                       lapack<K>(kGetrs, &plain, &m, &n, b, &pitch, exchanges, a, &pitch);
    for (int j = 0; j < n; ++j)
      for (int i = 0; i < m; ++i) is_standard &= rough_abs(pencil.a(j, i)) <= kLargestGrowth;
    if (!is_standard) build();
    if (!lapack_solver.solve(n, pitch, a, is_standard ? nullptr : b,
                             wants_vectors ? lefts : nullptr, rights))
      return false;
    if (is_standard && wants_vectors)
      lapack<K>(kGetrs, &adjoint, &m, &n, b, &pitch, exchanges, lefts, &pitch);
    for (int k = 0; k < n; ++k)
      found[k] = value_of(lapack_solver.alpha[k], real(lapack_solver.beta[k]), scale);
    return true;
  }

  GPULIN_FN bool solve(double scale, bool wants_vectors) {
    pencil.n = problem.p.pencil_size();
    if (!pencil.n) return true;
    problem.p.levels.balance_at(scale);
    return is_large ? by_lapack(scale, wants_vectors) : by_qz(scale);
  }

  // Entry i of LAPACK's vector k. A real pencil's pair keeps its two parts in two columns.
  GPULIN_FN Z vector_entry(const K* vectors, int k, int i) const {
    const K* own = vectors + 1LL * k * pencil.a.pitch + i;
    const double side = kIsComplex<K> ? 0 : lapack_solver.alpha[k].im;
    if (side == 0) return Z(*own);
    return side > 0 ? Z(real(*own), real(own[pencil.a.pitch]))
                    : Z(real(own[-pencil.a.pitch]), -real(*own));
  }

  // The pencil's left vector starts with that of P, and its right one has a multiple of that of P
  // in each block, of which the largest is taken.
  GPULIN_OUTLINE void take_vectors(int k, int slot) const {
    const int m = problem.m;
    int best = 0;
    double largest = 0;
    for (int i = 0; i < pencil.n; ++i)
      if (quick_abs(vector_entry(rights, k, i)) > largest)
        largest = quick_abs(vector_entry(rights, k, i)), best = i / m * m;
    for (int i = 0; i < m; ++i) {
      problem.rights(slot, i) = vector_entry(rights, k, best + problem.null.given.order[i]) *
                                problem.null.given.column_factor[i];
      problem.lefts(slot, i) = vector_entry(lefts, k, i) * problem.null.given.row_factor[i];
    }
  }

  // With LAPACK's vectors a test costs m^2, where an LU costs m^3. Their Rayleigh quotient moves
  // the value. It counts as measured if the vectors are so good that the second order is
  // negligible, or, in a cluster, if their residual alone passes the test.
  GPULIN_OUTLINE void measure_by_vectors(const Group& group) const {
    constexpr double kAllowedResidual = 16;  // Tuned, in n eps: well inside the promise
    Spectrum& list = problem.list;
    const auto& null = problem.null;
    problem.recall_vectors(group);
    problem.evaluate(problem.points(group), false), problem.record(group, problem.project());
    for (int l = 0; l < group.count; ++l) {
      Eigenvalue& e = list[group[l]];
      if (kShortStep * rough_abs(e.step) < list.gap(group[l])) e.z = e.z + e.step;
    }
    problem.evaluate(problem.points(group), false);
    const auto projection = problem.project();
    problem.record(group, projection), problem.keep_vectors(group, projection);
    for (int i = 0; i < problem.m; ++i) null.row[i] = null.column[i] = V(1);
    const V residual = null.residual(),
            lengths = norm_of(null.u, problem.m) * norm_of(null.v, problem.m);
    const V reach = residual * lengths / rough_abs(projection.slope) * null.given.unit;
    const double allowed = kAllowedResidual * problem.p.n * kEps;
    for (int l = 0; l < group.count; ++l) {
      Eigenvalue& e = list[group[l]];
      const double second_order = lane(reach, l) / list.gap(group[l]) * lane(reach, l);
      const bool is_sharp = second_order <= kEps * e.sensitivity;
      const double defect =
          lane(residual * lengths / projection.size, l);  // it bounds the true one
      constexpr double kNear = 0x1p-36;  // Tuned: an LU is worth its time for a less exact value
      const bool is_near = defect <= allowed && lane(reach, l) <= kNear * problem.resolution(e.z);
      e.is_measured = lane(residual, l) <= allowed * sqrt(double(problem.m)) &&
                      e.backward_error <= allowed && (is_sharp || is_near);
      if (!is_sharp) e.defect = defect, e.excess = 0;
    }
  }

  GPULIN_OUTLINE void at_own_scale() {
    Spectrum& list = problem.list;
    if (solve(problem.p.levels.scale, true)) {
      for (int k = 0; k < pencil.n; ++k)
        if (list.append(found[k]) && is_large) take_vectors(k, list[list.count - 1].slot);
    }
    if (is_large) {
      problem.in_groups([&](int i) { return kIsComplex<K> || list[i].z.im >= 0; },
                        [&](const Group& group) { measure_by_vectors(group); });
      for (int i = 1; i < list.count && !kIsComplex<K>; ++i)
        if (list[i].z.im < 0) list[i].z = conj(list[i - 1].z);
    }
    problem.fit_counts();
  }

  // The size between two scales at which the list is handed over to the last solve. It is far from
  // the values of both, and if it can be, both have as many below it.
  GPULIN_OUTLINE double cut_between(double low, double high) const {
    constexpr int kTries = 16;  // Tuned: they cover the middle half
    double best = 0, best_score = -1;
    for (int k = 0; k < kTries; ++k) {
      const double cut = low + (high - low) * (0.25 + 0.5 * (k + 0.5) / kTries);
      double clearance = high - low;
      int surplus = 0;
      const auto take = [&](Z z, int sign) {
        const double above = level_of(problem.p.size_of(z)) - cut;
        if (is_finite(z)) clearance = min(clearance, abs(above)), surplus += sign * (above < 0);
      };
      for (int i = 0; i < problem.list.count; ++i) take(problem.list[i].z, 1);
      for (int i = 0; i < pencil.n; ++i) take(found[i], -1);
      const double score = clearance + (surplus ? 0 : high - low);
      if (score > best_score) best_score = score, best = cut;
    }
    return best;
  }

  // Tuned: between two solves the members change by so many bits, half of which a value can lose.
  GPULIN_FN double stride() const {
    constexpr int kBitsBetweenSolves = 24, kLongestStride = 12;
    return max(min(kBitsBetweenSolves / max(problem.p.degree, 1), kLongestStride), 1);
  }

  // Each solve replaces the large values of those before it.
  GPULIN_OUTLINE void at_every_scale() {
    Spectrum& list = problem.list;
    const auto [low, high] = problem.scales();
    list.clear();
    bool is_first = true;
    for (double scale = low, last = low;; scale = min(scale + stride(), high)) {
      if (solve(scale, false)) {
        const double cut = is_first ? 2 * kNoLevel : cut_between(last, scale);
        const auto is_above = [&](Z z) { return level_of(problem.p.size_of(z)) >= cut; };
        list.remove_if([&](const Eigenvalue& e) { return is_above(e.z); });
        for (int k = 0; k < pencil.n; ++k)
          if (list.count < pencil.n && is_above(found[k])) list.append(found[k]);
        last = scale, is_first = false;
      }
      if (scale >= high) break;
    }
    problem.fit_counts();
  }
};

}  // namespace GPULIN_NAMESPACE
