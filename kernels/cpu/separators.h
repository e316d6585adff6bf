// Functions of the plane, and bounds on their values near a span. Two spans whose bounds are apart
// cannot meet. That holds for any function, so one that fits badly costs time, and loses no pair.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

namespace gpulin_tree {

constexpr double kEps = std::numeric_limits<double>::epsilon();
constexpr double kInfinity = std::numeric_limits<double>::infinity();

struct Control {
  double x, y, weight;
};

struct Span {
  const Control* controls;
  int degree;
  double reach;  // every point within this distance counts as the span's
};

struct Interval {
  double lo = kInfinity, hi = -kInfinity;

  void include(double value) { lo = std::min(lo, value), hi = std::max(hi, value); }
  Interval widened(double margin) const { return {lo - margin, hi + margin}; }
  bool is_apart_from(Interval other) const { return (hi < other.lo) | (other.hi < lo); }
};

// The signed distance from a line.
struct Line {
  // Derived: above the 3 roundings of a value, and the one of adding the margin.
  static constexpr double kRounding = 4 * kEps;

  double x, y;    // a point on it
  double nx, ny;  // its unit normal

  static Line chord_of(const Span& span) {
    const Control &from = span.controls[0], &to = span.controls[span.degree];
    const double size = std::max(std::abs(to.x - from.x), std::abs(to.y - from.y));
    if (!size) return {from.x, from.y, 1, 0};
    const double dx = (to.x - from.x) / size, dy = (to.y - from.y) / size;
    const double inverse = 1 / std::sqrt(dx * dx + dy * dy);
    return {from.x, from.y, -dy * inverse, dx * inverse};
  }

  Interval over(const Span& span) const {
    Interval values;
    double size = 0;
    for (int i = 0; i <= span.degree; ++i) {
      const double u = (span.controls[i].x - x) * nx, v = (span.controls[i].y - y) * ny;
      values.include(u + v), size = std::max(size, std::abs(u) + std::abs(v));
    }
    return values.widened(span.reach + kRounding * size + std::numeric_limits<double>::min());
  }
};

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

// A polynomial of degree kOrder, 2 or 3, in the coordinates of a frame. implicit.h makes them.
template <int kOrder>
struct Implicit {
  // Tuned: the work grows with the square of a span's degree, and higher ones are rare.
  static constexpr int kHighestDegree = 5;
  // Derived: a quotient below takes under 64 roundings of eps / 2, each relative to at most the
  // sum of the sizes of the terms, since the weights are positive.
  static constexpr double kRounding = 32 * kEps;
  // Derived: with coordinates and weights up to the first, and weights down to its inverse, nothing
  // overflows, and what underflows changes a value by less than the second.
  static constexpr double kWidest = 1e30, kUnderflow = 1e-100;

  double x, y, scale;                // the frame
  double c[kOrder + 1][kOrder + 1];  // of x^i y^j, none above 1 in size

  Interval over(const Span& span) const { return over_degree<1>(span); }

 private:
  static constexpr Interval kAnything = {-kInfinity, kInfinity};

  // Along the span the value is a quotient of two polynomials. The denominator's coefficients are
  // positive, so the value is a weighted mean of the quotients of their coefficients.
  template <int N>
  Interval over_degree(const Span& span) const {
    if (span.degree != N) {
      if constexpr (N < kHighestDegree) return over_degree<N + 1>(span);
      return kAnything;
    }
    Polynomial<N> u, v, w;
    double far_x = 0, far_y = 0, binomial = 1;
    const double reach = span.reach * scale;
    bool in_range = reach < kWidest;
    for (int i = 0; i <= N; ++i) {
      const Control& p = span.controls[i];
      const double px = (p.x - x) * scale, py = (p.y - y) * scale;
      in_range &= (std::abs(px) + std::abs(py) + p.weight < kWidest) & (p.weight > 1 / kWidest);
      far_x = std::max(far_x, std::abs(px)), far_y = std::max(far_y, std::abs(py));
      w.c[i] = binomial * p.weight, u.c[i] = w.c[i] * px, v.c[i] = w.c[i] * py;
      binomial = binomial * (N - i) / (i + 1);
    }
    if (!in_range) return kAnything;
    const auto ww = w * w, vv = v * v;
    const auto low = u * (u * c[2][0] + v * c[1][1] + w * c[1][0]) + vv * c[0][2] +
                     w * (v * c[0][1] + w * c[0][0]);
    Interval values;
    if constexpr (kOrder == 2) {
      for (int i = 0; i <= 2 * N; ++i) values.include(low.c[i] / ww.c[i]);
    } else {
      const auto www = ww * w;
      const auto all =
          low * w + u * u * (u * c[3][0] + v * c[2][1]) + vv * (u * c[1][2] + v * c[0][3]);
      for (int i = 0; i <= 3 * N; ++i) values.include(all.c[i] / www.c[i]);
    }
    return values.widened(margin(far_x + reach, far_y + reach, reach));
  }

  // What rounding and a step of the length `reach` can do to a value, where |x| <= far_x and
  // |y| <= far_y.
  double margin(double far_x, double far_y, double reach) const {
    const double xs[] = {1, far_x, far_x * far_x, far_x * far_x * far_x};
    const double ys[] = {1, far_y, far_y * far_y, far_y * far_y * far_y};
    double size = 0, slope = 0;
    for (int i = 0; i <= kOrder; ++i) {
      for (int j = 0; i + j <= kOrder; ++j) {
        const double term = std::abs(c[i][j]);
        size += term * xs[i] * ys[j];
        if (i) slope += i * term * xs[i - 1] * ys[j];
        if (j) slope += j * term * xs[i] * ys[j - 1];
      }
    }
    return reach * slope + kRounding * size + kUnderflow;
  }
};

}  // namespace gpulin_tree
