// Polynomials in x and y that vanish on a span, or close to it. Rounding here does no harm, since
// separators.h bounds whatever polynomial comes out.
#pragma once

#include "separators.h"

namespace gpulin_tree {

// The coefficients of x^i y^j, for i + j <= N.
template <int N>
struct Bivariate {
  double c[N + 1][N + 1] = {};

  Bivariate plus(double factor, const Bivariate& other) const {
    Bivariate sum;
    for (int i = 0; i <= N; ++i)
      for (int j = 0; i + j <= N; ++j) sum.c[i][j] = c[i][j] + factor * other.c[i][j];
    return sum;
  }
  Bivariate operator+(const Bivariate& other) const { return plus(1, other); }
  Bivariate operator-(const Bivariate& other) const { return plus(-1, other); }

  Bivariate<N + 1> operator*(const Bivariate<1>& line) const {
    Bivariate<N + 1> product;
    for (int i = 0; i <= N; ++i) {
      for (int j = 0; i + j <= N; ++j) {
        product.c[i][j] += c[i][j] * line.c[0][0];
        product.c[i + 1][j] += c[i][j] * line.c[1][0];
        product.c[i][j + 1] += c[i][j] * line.c[0][1];
      }
    }
    return product;
  }
};

// A span in a frame of its own size, around the middle of its chord.
class Framed {
 public:
  explicit Framed(const Span& span) : span_(span) {
    const Control &from = span.controls[0], &to = span.controls[span.degree];
    x_ = (from.x + to.x) / 2, y_ = (from.y + to.y) / 2;
    double size = 0;
    for (int i = 0; i <= span.degree; ++i)
      size = std::max({size, std::abs(span.controls[i].x - x_), std::abs(span.controls[i].y - y_)});
    scale_ = 1 / size;
  }

  // The conic with the span's ends, its tangents there and its middle point. For a span of degree
  // 2 that is its own, and then the other levels of an ellipse are concentric with it.
  Implicit<2> conic() const {
    const int n = span_.degree;
    Control middle{};
    double binomial = 1;
    for (int i = 0; i <= n; ++i) {
      const Control p = homogeneous(i, binomial);
      middle = {middle.x + p.x, middle.y + p.y, middle.weight + p.weight};
      binomial = binomial * (n - i) / (i + 1);
    }
    const auto at_middle = [&](const Bivariate<1>& line) {
      return line.c[1][0] * middle.x + line.c[0][1] * middle.y + line.c[0][0] * middle.weight;
    };
    const auto chord = through(0, n), first = through(0, 1), last = through(n - 1, n);
    const double share = at_middle(chord) / at_middle(first) * (at_middle(chord) / at_middle(last));
    return normalized((chord * chord).plus(-share, first * last));
  }

  // The implicit equation of a span of degree 3, as Bezout's determinant.
  Implicit<3> cubic() const {
    const auto l01 = through(0, 1, 3), l02 = through(0, 2, 3), l03 = through(0, 3);
    const auto l13 = through(1, 3, 3), l23 = through(2, 3, 3), centre = l03 + through(1, 2, 9);
    return normalized((centre * l01 - l02 * l02) * l23 - (l13 * l01 - l02 * l03) * l13 +
                      (l13 * l02 - centre * l03) * l03);
  }

 private:
  Control homogeneous(int i, double factor) const {
    const Control& p = span_.controls[i];
    const double weight = factor * p.weight;
    return {(p.x - x_) * scale_ * weight, (p.y - y_) * scale_ * weight, weight};
  }

  // The line through two control points, times their weights and a factor.
  Bivariate<1> through(int i, int j, double factor = 1) const {
    const Control p = homogeneous(i, factor), q = homogeneous(j, 1);
    return {{{p.x * q.y - p.y * q.x, p.weight * q.x - p.x * q.weight},
             {p.y * q.weight - p.weight * q.y, 0}}};
  }

  // A degenerate span gives the zero polynomial, which parts nothing.
  template <int N>
  Implicit<N> normalized(const Bivariate<N>& f) const {
    Implicit<N> result{x_, y_, scale_, {}};
    double size = 0;
    for (int i = 0; i <= N; ++i)
      for (int j = 0; i + j <= N; ++j) size += std::abs(f.c[i][j]);
    if (!std::isnormal(size)) return result;
    for (int i = 0; i <= N; ++i)
      for (int j = 0; i + j <= N; ++j) result.c[i][j] = f.c[i][j] * (1 / size);
    return result;
  }

  Span span_;
  double x_, y_, scale_;
};

}  // namespace gpulin_tree
