// The copies of a multiple eigenvalue get as many independent vectors as it has.
#pragma once

#include "measure.h"

namespace GPULIN_NAMESPACE {

template <class K, class V>
struct Copies {
  using C = Complex<V>;
  using Z = Complex<double>;
  using Group = typename Measurer<K, V>::Group;
  Measurer<K, V>& problem;
  double eps;  // of the values

  // Their errors overlap, even if both are taken to be the smaller. That is huge in a cloud of
  // ill-conditioned values, so the distance is also limited. Tuned: rounding parts a defective pair
  // by a few sqrt(eps).
  GPULIN_FN bool operator()(const Eigenvalue& a, const Eigenvalue& b) const {
    constexpr double kFarthest = 16;
    const double reach = 2 * min(a.error, b.error);
    if (abs(a.z.re - b.z.re) > reach || abs(a.z.im - b.z.im) > reach) return false;
    const double size = min(problem.p.size_of(a.z), problem.p.size_of(b.z)) * problem.p.width;
    const double limit = min(reach, kFarthest * sqrt(eps) * size);
    return rough_abs(a.z - b.z) <= limit || (!is_finite(a.z) && !is_finite(b.z));
  }

  // At 0 and at infinity whole rows of P can vanish, and no balancing of the rest is the right one.
  GPULIN_FN bool is_extreme(int i) const {
    return !is_nonzero(problem.list[i].z) || !is_finite(problem.list[i].z);
  }

  GPULIN_FN bool is_same(int i, int j) const {
    const Z a = problem.list[i].z, b = problem.list[j].z;
    return a.re == b.re && a.im == b.im;
  }

  GPULIN_FN bool is_earlier_copy(int j, int i) const {
    return problem.list[j].has_own_vectors && (*this)(problem.list[j], problem.list[i]);
  }

  // Takes the shares of the earlier copies' vectors out of z, whose units are the given ones over
  // `factors` and the point's own `scales`.
  GPULIN_OUTLINE void reject(int i, View<C> z, Matrix<Z> earlier, View<double> factors,
                             View<V> scales) const {
    constexpr int kPasses = 2;  // Derived: two passes of Gram-Schmidt are orthogonal to rounding
    const View<C> other = problem.spare;
    for (int k = 0; k < kPasses * i; ++k) {
      if (!is_earlier_copy(k % i, i)) continue;
      for (int j = 0; j < problem.m; ++j)
        other[j] =
            in_all_lanes<V>(earlier(problem.list[k % i].slot, j)) * (V(1 / factors[j]) / scales[j]);
      const V inverse = V(1) / norm_of(other, problem.m);
      C share = constant<C>(0);
      for (int j = 0; j < problem.m; ++j) share = mad(-conj(other[j] * inverse), z[j], share);
      for (int j = 0; j < problem.m; ++j) z[j] = mad(other[j] * inverse, share, z[j]);
    }
  }

  // Whether there are more vectors is decided in the balanced problem. Where there seem to be
  // too few, elimination has the last word.
  GPULIN_OUTLINE void find_vectors() const {
    // Tuned: the residual allowed to a later vector, in n eps. More gives a defective eigenvalue
    // vectors that it does not have.
    constexpr double kAllowedResidual = 100;
    constexpr int kMostByIteration = 6;  // Tuned: for more equal values, elimination is quicker
    const Spectrum& list = problem.list;
    const auto& null = problem.null;
    int factored = -1;
    for (int i = 0; i < list.count; ++i) {
      int earlier = 0;
      for (int j = 0; j < i; ++j) earlier += is_earlier_copy(j, i);
      list[i].has_own_vectors = !earlier;
      const int first = list.find(list[i].z);
      if (!earlier || earlier >= problem.m || is_extreme(i)) continue;
      if (earlier >= kMostByIteration && first < i) continue;
      const Group group{{i}, 1};
      if (factored < 0 || is_nonzero(list[factored].z - list[i].z))
        problem.factor(problem.points(group), false), factored = i;
      problem.recall_vectors(group);
      const double allowed =
          max(2 * lane(null.residual(), 0), kAllowedResidual * problem.p.n * eps);
      null.factors.level_tiny_pivots();
      null.find_another(earlier, [&](View<C> z, bool is_left) {
        is_left ? reject(i, z, problem.lefts, null.given.row_factor, null.row)
                : reject(i, z, problem.rights, null.given.column_factor, null.column);
      });
      list[i].has_own_vectors = lane(null.residual(), 0) <= allowed;
      if (list[i].has_own_vectors) problem.keep_vectors(group, problem.project());
    }
    for (int i = 1; i < list.count && factored >= 0; ++i)
      if (list[i].has_own_vectors && !is_extreme(i)) orthogonalize(i);
    for (int i = 0; i < list.count; ++i) {
      if (list[i].has_own_vectors && !is_extreme(i)) continue;
      const int first = list.find(list[i].z);
      bool is_done = false;
      for (int j = first; j < i; ++j) is_done |= is_same(i, j) && !list[j].has_own_vectors;
      if (is_extreme(i) ? first == i : first < i && !is_done) by_elimination(first);
    }
  }

  // Gives new vectors to value i and to the later ones that are exactly equal. Those beyond the
  // nullity repeat the first.
  GPULIN_OUTLINE void by_elimination(int i) const {
    constexpr double kCancelled = 32;  // Tuned, in m eps: less loses vectors, and more spoils them
    const Spectrum& list = problem.list;
    const auto& null = problem.null;
    NullSpace& space = problem.space;
    const int m = problem.m;
    problem.form(problem.points(Group{{i}, 1}), false);
    for (int r = 0; r < m; ++r)
      for (int j = 0; j < m; ++j)
        space.a(r, j) = lane(null.factors.lu(j, r), 0),
                   space.size(r, j) = lane(null.sizes(r, j), 0);
    space.factor(kCancelled * m * eps);
    for (int j = i, k = 0; j < list.count; ++j) {
      if (!is_same(i, j)) continue;
      list[j].has_own_vectors = k < m - space.rank;
      for (int side = 0; side < 2; ++side) {
        const View<Z> x = (side ? problem.lefts : problem.rights).cells +
                          1LL * list[j].slot * problem.rights.pitch;
        space.vector(list[j].has_own_vectors ? k : 0, side, x);
        for (int r = 0; r < m; ++r) (side ? null.y : null.x)[r] = in_all_lanes<V>(x[r]);
      }
      null.unscale(), problem.keep_vectors(Group{{j}, 1}, problem.project());
      if (k++ && list[j].has_own_vectors) orthogonalize(j);
    }
  }

  // In the given units, but only against a vector that is far from parallel there. Tuned: so one
  // step raises the residual at most 32 times.
  GPULIN_OUTLINE void orthogonalize(int i) const {
    constexpr double kLargestSquaredCosine = 1 - 0x1p-10;
    const Spectrum& list = problem.list;
    bool has_changed = false;
    for (int k = 0; k < 2 * i; ++k) {
      if (!is_earlier_copy(k / 2, i)) continue;
      const Matrix<Z> vectors = k % 2 ? problem.lefts : problem.rights;
      const int own = list[i].slot, other = list[k / 2].slot;
      Z share(0.0);
      for (int j = 0; j < problem.m; ++j)
        share = mad(-conj(vectors(other, j)), vectors(own, j), share);
      if (!(square(share) <= kLargestSquaredCosine)) continue;
      const double factor = 1 / sqrt(1 - square(share));
      for (int j = 0; j < problem.m; ++j)
        vectors(own, j) = mad(vectors(other, j), share, vectors(own, j)) * factor;
      has_changed = true;
    }
    if (!has_changed) return;
    const Group group{{i}, 1};
    problem.evaluate(problem.points(group), false), problem.recall_vectors(group);
    problem.keep_vectors(group, problem.project());
  }
};

}  // namespace GPULIN_NAMESPACE
