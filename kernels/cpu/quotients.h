// Bounds on the values of a quotient of polynomials, from their Bernstein coefficients.
#pragma once

#include <algorithm>
#include <array>
#include <limits>

namespace gpulin_tree {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

struct Interval {
  double lo = kInfinity, hi = -kInfinity;

  void include(double value) { lo = std::min(lo, value), hi = std::max(hi, value); }
  Interval widened(double margin) const { return {lo - margin, hi + margin}; }
  bool is_apart_from(Interval other) const { return (hi < other.lo) | (other.hi < lo); }
};

constexpr Interval kAnything = {-kInfinity, kInfinity};

// A polynomial in a span's parameter t, by its coefficients of t^i (1 - t)^(N - i). These are the
// Bernstein coefficients times the binomials, so that a product is a convolution.
template <int N>
struct Polynomial {
  std::array<double, N + 1> c{};

  Polynomial operator*(double factor) const {
    Polynomial product;
    for (int i = 0; i <= N; ++i) product.c[i] = c[i] * factor;
    return product;
  }
  Polynomial operator+(const Polynomial& other) const {
    Polynomial sum;
    for (int i = 0; i <= N; ++i) sum.c[i] = c[i] + other.c[i];
    return sum;
  }
  template <int M>
  Polynomial<N + M> operator*(const Polynomial<M>& other) const {
    Polynomial<N + M> product;
    for (int i = 0; i <= N; ++i)
      for (int j = 0; j <= M; ++j) product.c[i + j] += c[i] * other.c[j];
    return product;
  }
};

// A quotient of two polynomials in Bernstein form. The denominator's coefficients are positive, so
// each value is a weighted mean of the quotients of the coefficients.
template <int N>
struct Quotient {
  // Tuned: each halving takes the excess of the bounds to a quarter.
  static constexpr int kMostHalvings = 5;

  std::array<double, N + 1> top, bottom;

  // Bounds on the values, made tighter where that may bring them clear of `aim`.
  static Interval bounds(const Polynomial<N>& top, const Polynomial<N>& bottom, Interval aim) {
    Quotient q{top.c, bottom.c};
    const Interval values = q.hull();  // the binomials cancel
    if (!q.may_clear(values, aim)) return values;
    double binomial = 1;
    for (int i = 0; i <= N; binomial = binomial * (N - i) / (i + 1), ++i)
      q.top[i] /= binomial, q.bottom[i] /= binomial;
    return q.by_halves(aim, kMostHalvings);
  }

 private:
  Interval hull() const {
    Interval values;
    for (int i = 0; i <= N; ++i) values.include(top[i] / bottom[i]);
    return values;
  }

  bool may_clear(Interval values, Interval aim) const {
    if (values.is_apart_from(aim)) return false;
    Interval ends;
    ends.include(top[0] / bottom[0]), ends.include(top[N] / bottom[N]);
    return ends.is_apart_from(aim);
  }

  Interval by_halves(Interval aim, int halvings) const {
    Interval values = hull();
    if (!halvings || !may_clear(values, aim)) return values;
    Quotient left = *this, right = *this;
    for (int level = 1; level <= N; ++level) {
      for (int i = 0; i + level <= N; ++i) {
        right.top[i] = (right.top[i] + right.top[i + 1]) / 2;
        right.bottom[i] = (right.bottom[i] + right.bottom[i + 1]) / 2;
      }
      left.top[level] = right.top[0], left.bottom[level] = right.bottom[0];
    }
    values = left.by_halves(aim, halvings - 1);
    const Interval rest = right.by_halves(aim, values.is_apart_from(aim) ? halvings - 1 : 0);
    values.include(rest.lo), values.include(rest.hi);
    return values;
  }
};

}  // namespace gpulin_tree
