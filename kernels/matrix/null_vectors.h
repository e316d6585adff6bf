// The null vectors of P(x) by inverse iteration, with a point x in each lane.
//
// Each right side is W |v| with the phases of u, the change of the entries that moves the
// eigenvalue most. So the iteration does not depend on the units, and |u^H P v| / |u|^T W |v| tends
// to the least relative change of each entry that makes P(x) singular (Rump, 1999).
#pragma once

#include "../core/hash.h"
#include "coefficients.h"
#include "elimination.h"

namespace GPULIN_NAMESPACE {

template <class V>
GPULIN_FN V norm_of(View<Complex<V>> x, int m) {
  V largest(0), squares(0);
  for (int i = 0; i < m; ++i) largest = max(quick_abs(x[i]), largest);
  const V level = exponent_of(largest), factor = power_of_two(-level);
  for (int i = 0; i < m; ++i) squares = add_square(x[i] * factor, squares);
  return sqrt(squares) * power_of_two(level);
}

template <class K, class V>
struct NullVectors {
  using C = Complex<V>;
  GivenCoefficients<K, V> given;
  Elimination<V> factors;
  int m;
  // P and W are balanced once more for each point, by these factors. The vectors x and y belong to
  // that matrix, and v and u to the coefficients.
  View<V> row, column;
  Matrix<V> sizes;  // W
  View<C> x, y, v, u;
  View<V> weights;

  GPULIN_FN NullVectors(const Call& call, Arena& arena)
      : given(call, arena), factors(given.m, arena), m(given.m) {
    row = arena.take<V>(m), column = arena.take<V>(m), sizes = arena.matrix<V>(m, m);
    x = arena.take<C>(m), y = arena.take<C>(m), v = arena.take<C>(m), u = arena.take<C>(m);
    weights = arena.take<V>(m);
  }

  // At the points at which `given` was last evaluated.
  GPULIN_OUTLINE void form() const {
    for (int i = 0; i < m; ++i)
      for (int j = 0; j < m; ++j) given.entry(i, j, factors.lu(j, i), sizes(i, j));
  }

  // Chooses the factors that balance W in the lanes `wanted`, and 1 in the others.
  GPULIN_OUTLINE void choose_factors(const Balancer& balancer, MaskOf<V> wanted) const {
    for (int i = 0; i < m; ++i) row[i] = column[i] = V(1);
    for (int l = 0; l < Lanes<V>::width; ++l) {
      if (!lane(wanted, l)) continue;
      for (int i = 0; i < m; ++i)
        for (int j = 0; j < m; ++j) balancer.level(i, j) = level_of(from_lane(sizes(i, j), l));
      if (!balancer.balance()) continue;
      for (int i = 0; i < m; ++i) {
        in_lane(row[i], l) = power_of_two(balancer.row[i]);
        in_lane(column[i], l) = power_of_two(balancer.column[i]);
      }
    }
  }

  GPULIN_OUTLINE void apply_factors() const {
    V top(0);
    for (int i = 0; i < m; ++i)
      for (int j = 0; j < m; ++j) top = max(top, sizes(i, j) * row[i] * column[j]);
    for (int i = 0; i < m; ++i) {
      row[i] = row[i] * select(top > V(0), unit_scale(top), V(1));
      for (int j = 0; j < m; ++j) {
        factors.lu(j, i) = factors.lu(j, i) * row[i] * column[j];
        sizes(i, j) = sizes(i, j) * row[i] * column[j];
      }
    }
  }

  // It is real, so conjugate points get conjugate vectors.
  GPULIN_FN void start(int seed) const {
    constexpr unsigned kNonzeroBit = 1u << 28;  // Tuned: any set bit keeps an entry from being zero
    for (int i = 0; i < m; ++i) x[i] = constant<C>(signed_fraction(hash_of(i, seed) | kNonzeroBit));
  }

  // Replaces x, or y, by the next right side. W has a zero row wherever its members vanish, so a
  // trace of the other vector is added. Derived: that is halfway to the least pivot.
  template <bool kIsLeft>
  GPULIN_FN void weigh() const {
    constexpr double kTrace = 0x1p-220;
    const View<C> own = kIsLeft ? y : x, other = kIsLeft ? x : y;
    for (int j = 0; j < m; ++j) weights[j] = rough_abs(own[j]);
    for (int i = 0; i < m; ++i) {
      V sum(0);
      for (int j = 0; j < m; ++j) sum = mad(kIsLeft ? sizes(j, i) : sizes(i, j), weights[j], sum);
      const V size = rough_abs(other[i]);
      const MaskOf<V> has_phase = size > V(FormatOf<V>::safe_least);
      own[i] = select(has_phase, other[i] * (sum / size + V(kTrace)), C(sum));
    }
  }

  GPULIN_FN static void shrink(View<C> z, int m) {
    V largest(0);
    for (int i = 0; i < m; ++i) largest = max(largest, quick_abs(z[i]));
    const V factor = unit_scale(largest);
    for (int i = 0; i < m; ++i) z[i] = z[i] * factor;
  }

  GPULIN_FN void unscale() const {
    for (int i = 0; i < m; ++i) v[i] = x[i] * column[i], u[i] = y[i] * row[i];
  }

  // A direction that is singular in norm alone can hide the one that is so entry by entry. Each
  // round gains 16 digits on it.
  GPULIN_OUTLINE void find(int rounds) const {
    start(0), factors.solve_upper(x), shrink(x, m);
    for (int i = 0; i < m; ++i) y[i] = x[i];
    factors.solve_adjoint(y), shrink(y, m);
    for (int round = 0; round < rounds; ++round) {
      weigh<false>(), factors.solve(x), shrink(x, m);
      weigh<true>(), factors.solve_adjoint(y), shrink(y, m);
    }
    unscale();
  }

  // Null vectors that are orthogonal to those of other copies of the eigenvalue, if there are any.
  // reject(x or y, whether it is y) takes the shares of those out.
  template <class F>
  GPULIN_FN void find_another(int seed, F reject) const {
    constexpr int kRounds = 2;  // Tuned: it lacks the head start that a solve with U alone gives
    start(seed), reject(x, false);
    for (int round = 0; round < kRounds; ++round) {
      for (int i = 0; i < m; ++i) y[i] = x[i];
      factors.solve_adjoint(y), shrink(y, m), reject(y, true), shrink(y, m);
      for (int i = 0; i < m; ++i) x[i] = y[i];
      factors.solve(x), shrink(x, m), reject(x, false), shrink(x, m);
    }
    unscale();
  }

  // |P v| / |v| or |P^H u| / |u| in the point's own balancing, whichever is larger. It overwrites x
  // and y.
  GPULIN_OUTLINE V residual() const {
    for (int i = 0; i < m; ++i) x[i] = v[i] * (V(1) / column[i]), y[i] = u[i] * (V(1) / row[i]);
    const V right = norm_of(x, m), left = norm_of(y, m);
    given.project(u, v, x), given.adjoint_image(u, y);
    for (int i = 0; i < m; ++i) x[i] = x[i] * row[i], y[i] = y[i] * column[i];
    return max(norm_of(x, m) / right, norm_of(y, m) / left);
  }

  // The trace of P^-1 P'. It overwrites x.
  GPULIN_OUTLINE C log_derivative() const {
    C sum = constant<C>(0);
    for (int j = 0; j < m; ++j) {
      for (int i = 0; i < m; ++i) x[i] = given.slope_entry(i, j) * row[i] * column[j];
      const V scaled_one = factors.solve(x);
      sum = mad(x[j], V(1) / scaled_one, sum);
    }
    return sum * (V(1) / given.unit);
  }

  // log2 |det P|, up to a constant of the problem.
  GPULIN_FN V determinant_level() const {
    V level = mad(constant<V>(m), given.exponent, factors.determinant_level());
    for (int i = 0; i < m; ++i) level = level - (exponent_of(row[i]) + exponent_of(column[i]));
    return level;
  }
};

}  // namespace GPULIN_NAMESPACE
