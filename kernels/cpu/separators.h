// Functions of the plane, and bounds on their values near a span. Two spans whose bounds are apart
// cannot meet. That holds for any function, so one that fits badly costs time, and loses no pair.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "quotients.h"

namespace gpulin_tree {

constexpr double kEps = std::numeric_limits<double>::epsilon();

struct Control {
  double x, y, weight;
};

struct Span {
  const Control* controls;
  int degree;
  double reach;  // every point within this distance counts as the span's
};

// The signed distance from a line. Its bounds are those of the control points, whatever the aim.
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

  Interval over(const Span& span, Interval /*aim*/ = kAnything) const {
    Interval values;
    double size = 0;
    for (int i = 0; i <= span.degree; ++i) {
      const double u = (span.controls[i].x - x) * nx, v = (span.controls[i].y - y) * ny;
      values.include(u + v), size = std::max(size, std::abs(u) + std::abs(v));
    }
    return values.widened(span.reach + kRounding * size + std::numeric_limits<double>::min());
  }
};

// A polynomial of degree kOrder, 2 or 3, in the coordinates of a frame. implicit.h makes them.
template <int kOrder>
struct Implicit {
  // Tuned: the work grows with the square of a span's degree, and higher ones are rare.
  static constexpr int kHighestDegree = 5;
  // Derived: a bound takes under 256 roundings of eps / 2, the halvings included. Each is relative
  // to at most the sum of the sizes of the terms, since the weights are positive.
  static constexpr double kRounding = 128 * kEps;
  // Derived: with coordinates and weights up to the first, and weights down to its inverse, nothing
  // overflows, and what underflows changes a value by less than the second.
  static constexpr double kWidest = 1e30, kUnderflow = 1e-100;

  double x, y, scale;                // the frame
  double c[kOrder + 1][kOrder + 1];  // of x^i y^j, none above 1 in size

  // Takes more trouble if that may bring the bounds clear of `aim`.
  Interval over(const Span& span, Interval aim = kAnything) const {
    return over_degree<1>(span, aim);
  }

 private:
  template <int N>
  Interval over_degree(const Span& span, Interval aim) const {
    if (span.degree != N) {
      if constexpr (N < kHighestDegree) return over_degree<N + 1>(span, aim);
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
    const double slack = margin(far_x + reach, far_y + reach, reach);
    if constexpr (kOrder == 2) {
      return Quotient<2 * N>::bounds(low, ww, aim.widened(slack)).widened(slack);
    } else {
      const auto all =
          low * w + u * u * (u * c[3][0] + v * c[2][1]) + vv * (u * c[1][2] + v * c[0][3]);
      return Quotient<3 * N>::bounds(all, ww * w, aim.widened(slack)).widened(slack);
    }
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
