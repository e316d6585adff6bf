// The polynomials of a spline sum, on one piece at a time.
//
// Each is evaluated in its own basis, at points of the piece, and the piece gets the interpolant of
// those values. So its errors follow the size of the polynomials there, and not elsewhere.
#pragma once

#include "../roots/sample.h"
#include "terms.h"

namespace GPULIN_NAMESPACE {

// Derived: on 2 / n of the angle of a span, an interpolant of this degree is within a rounding of
// any polynomial of degree n (Bernstein's inequality).
constexpr int kHighestSampledDegree = 16;

// Leja points on [0, 1], of which any first few serve for interpolation.
GPULIN_FN double leja_point(int j) {
  constexpr short kIn1024ths[kHighestSampledDegree + 1] = {
      0, 1024, 512, 216, 849, 82, 957, 668, 347, 29, 1000, 757, 147, 432, 908, 10, 594};
  return kIn1024ths[j] * 0x1p-10;
}

// The lanes take the points of one problem. T is the type of the coefficients in memory.
template <class V, class T>
struct SplinePolynomials {
  Tables<Plain<V>> tables;
  int degree, n;             // of the polynomials, and of their pieces
  View<double> differences;  // the values, and then their divided differences
  bool built = false;

  GPULIN_FN SplinePolynomials(const Call& call, Arena& arena)
      : tables(call, arena),
        degree(SplineIo::sizes(call).degree),
        n(min(degree, kHighestSampledDegree)),
        differences(arena.take<double>(n + 1)) {}

  // Polynomials that are all constants become the level, and are not sampled.
  GPULIN_FN Status load(const Call& call, int row, double& level) {
    const T* coefficients = row_of<T>(SplineIo::in(call).coefficients, row);
    level = 0;
    for (int j = 0; j < tables.total; ++j) {
      if (!is_finite(coefficients[j])) return kInvalidInput;
      if (!degree) level += widen(coefficients[j]);
    }
    return degree ? load_tables(call, row) : kOk;
  }

  GPULIN_OUTLINE Status load_tables(const Call& call, int row) {
    load_sum<V, T>(tables, call, {row, 1}, built);
    return lane(tables.bases_in_range, 0) ? kOk : kInvalidInput;
  }

  // The widest piece from x on, within a span, that an interpolant is sure to resolve.
  GPULIN_FN double widest_piece(double x, double first, double last) const {
    if (degree == n) return Format<double>::most;
    const double angle = 2.0 / degree;
    return angle * (sqrt(x - first) * sqrt(last - x) + angle * (last - first) / 4);
  }

  // Fills a piece whose ends are set. Returns whether it is as accurate as a narrower one would be,
  // beside other terms whose S is at least `floor` there.
  GPULIN_OUTLINE bool fill(Piece& piece, double floor) const {
    // Tuned: the factor by which one bound for the whole piece may exceed S. More loses digits of a
    // root, and less makes more pieces.
    constexpr double kWidestRange = 64;
    constexpr int kWidth = Lanes<V>::width;
    // Tuned: the factor by which the errors of a recurrence that is not stable may exceed S.
    constexpr double kInstability = 1024;
    const V weight = select(tables.is_stable, V(1), V(kInstability)) * V(1.0 / (n + 1));
    Reading ends[2] = {}, largest{};
    double least = Format<double>::most;
    for (int first = 0; first <= n; first += kWidth) {
      V t(0), rest;  // the second is what rounding takes from a point, which matters at Unix times
      for (int l = 0; l < kWidth; ++l) set_lane(t, l, leja_point(min(first + l, n)));
      const MaskOf<V> is_right = t > V(0.5);
      const V x = two_sum(select(is_right, V(piece.hi), V(piece.lo)),
                          select(is_right, t - V(1), t) * V(piece.width()), rest);
      const Sample<V> p = quick_sample(tables, x, V(0), MaskOf<V>(true));
      const V unit = power_of_two(p.exponent), f = mad(p.f[1], rest, p.f[0]) * unit;
      const V magnitude = mad(p.s, V(degree + 1.0), p.cancellation) * weight * unit;
      for (int l = 0; l < min(kWidth, n + 1 - first); ++l) {
        const Reading r{lane(f, l), lane(magnitude, l), lane(p.s * unit, l)};
        if (first + l < 2) ends[first + l] = r;
        differences[first + l] = r.f + 0 * r.magnitude;  // S is NaN if it has left the range
        largest = {0, max(largest.magnitude, r.magnitude), max(largest.s, r.s)};
        least = min(least, r.magnitude);
      }
    }
    for (int level = 1; level <= n; ++level)
      for (int j = n; j >= level; --j)
        differences[j] =
            (differences[j] - differences[j - 1]) / (leja_point(j) - leja_point(j - level));
    // Horner's rule on the Newton form, in which each factor raises the degree of the ordinates.
    piece.n = n, piece.b[0].f = differences[n];
    for (int m = 1; m <= n; ++m) {
      const double node = leja_point(n - m), of_left = (1 - node) / m, of_own = -node / m;
      const double constant = differences[n - m];
      double left = 0, k = 0;
      for (int j = 0; j < m; ++j, ++k) {
        const double own = piece.b[j].f;
        piece.b[j].f = mad(k * of_left, left, mad((m - k) * of_own, own, constant)), left = own;
      }
      piece.b[m].f = mad(1 - node, left, constant);
    }
    // Derived: each factor of the Newton form is about a quarter. The last two terms stand for
    // those that are left out.
    const double tail =
        degree == n ? 0
                    : (abs(differences[n]) + 4 * abs(differences[n - 1])) * power_of_two(-2.0 * n);
    const double common = mad(tail, 1 / (Format<double>::eps * (n + 1)), largest.magnitude);
    double widest = common;
    for (int k = 1; k < n; ++k) {
      piece.b[k] = {piece.b[k].f, common + abs(piece.b[k].f), largest.s};
      widest = max(widest, piece.b[k].magnitude);
    }
    piece.b[0] = ends[0], piece.b[n] = ends[1];
    return n == 1 || !(widest > kWidestRange * (least + floor));
  }
};

}  // namespace GPULIN_NAMESPACE
