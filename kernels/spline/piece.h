// One polynomial piece of a spline sum, in Bernstein form over 0 <= t <= 1.
#pragma once

#include "../real/brackets.h"

namespace GPULIN_NAMESPACE {

// A value of f, or a Bernstein ordinate, with the two sizes that say what is small beside it.
struct Reading {
  double f;
  double magnitude;  // of what was added up, which bounds the errors of the arithmetic
  double s;          // of the data, which bounds what a rounding of them could change

  GPULIN_FN static Reading of(double f) { return {f, abs(f), abs(f)}; }
  GPULIN_FN friend Reading operator+(const Reading& a, const Reading& b) {
    return {a.f + b.f, a.magnitude + b.magnitude, a.s + b.s};
  }
  GPULIN_FN friend Reading operator*(const Reading& a, double c) {
    return {a.f * c, a.magnitude * abs(c), a.s * abs(c)};
  }
  // The shares are not negative.
  GPULIN_FN friend Reading blend(const Reading& a, const Reading& b, double of_a, double of_b) {
    return {mad(a.f, of_a, b.f * of_b), mad(a.magnitude, of_a, b.magnitude * of_b),
            mad(a.s, of_a, b.s * of_b)};
  }
};

// Calls visit(n) with a cubic's degree, or that of its derivative, as a constant.
template <class F>
GPULIN_FN auto with_usual_degree(int n, F visit) {
  if (n == 3) return visit(Size<3>{});
  if (n == 2) return visit(Size<2>{});
  return visit(Size<0>{n});
}

// The value, the slope and half the second derivative, by de Casteljau's algorithm.
template <int kDegree>
GPULIN_FN Jet<double, 3> taylor_at(View<double> b, Size<kDegree> n, double t, View<double> spare) {
  const double rest = 1 - t;
  if (n < 2) return {{n ? mad(b[0], rest, b[1] * t) : b[0], n ? b[1] - b[0] : 0, 0}};
  const auto from = [&](auto w) GPULIN_INLINED -> Jet<double, 3> {
    for (int k = 0; k <= n; ++k) w[k] = b[k];
    for (int m = n; m > 2; --m)
      for (int k = 0; k < m; ++k) w[k] = mad(w[k], rest, w[k + 1] * t);
    const double left = mad(w[0], rest, w[1] * t), right = mad(w[1], rest, w[2] * t);
    const double bend = (w[2] - w[1]) - (w[1] - w[0]);
    return {{mad(left, rest, right * t), n * (right - left), n * (n - 1) / 2 * bend}};
  };
  if constexpr (kDegree != 0)
    return from(Jet<double, kDegree + 1>{});
  else
    return from(spare);
}

struct Range {
  double low, high;
};

struct Piece {
  View<Reading> b;
  int n;          // the degree
  double lo, hi;  // where t is 0 and 1

  GPULIN_FN Piece(Arena& arena, int most_degree) : b(arena.take<Reading>(most_degree + 1)) {}

  GPULIN_FN double width() const { return hi - lo; }
  GPULIN_FN double place(double t) const {
    return t < 0.5 ? mad(t, width(), lo) : mad(t - 1, width(), hi);
  }

  // Of the ordinates, each widened by a share of its sizes. It is NaN if one of those is.
  GPULIN_FN Range range(double margin) const {
    Range found{b[0].f, b[0].f};
    double check = 0;
    for (int k = 0; k <= n; ++k) {
      const double blur = margin * (b[k].magnitude + b[k].s);
      found = {min(found.low, b[k].f - blur), max(found.high, b[k].f + blur)}, check += 0 * blur;
    }
    return {found.low + check, found.high + check};
  }

  GPULIN_FN void differentiate() {
    const double factor = n / width();
    for (int k = 0; k < n; ++k) b[k] = (b[k + 1] + b[k] * -1) * factor;
    if (n)
      --n;
    else
      b[0] = Reading::of(0);
  }

  GPULIN_FN void raise_degree(int degree) {
    for (; n < degree; ++n) {
      const double unit = 1.0 / (n + 1);
      b[n + 1] = b[n];
      for (int k = n; k > 0; --k) b[k] = blend(b[k - 1], b[k], k * unit, (n + 1 - k) * unit);
    }
  }

  // Keeps the part from `from` to `to`. An end that does not move keeps its value exactly.
  GPULIN_FN void restrict_to(double from, double to) {
    if (to < hi) {
      const double of_lo = (hi - to) / width(), of_hi = (to - lo) / width();
      for (int level = 1; level <= n; ++level)
        for (int k = n; k >= level; --k) b[k] = blend(b[k - 1], b[k], of_lo, of_hi);
      hi = to;
    }
    if (from > lo) {
      const double of_lo = (hi - from) / width(), of_hi = (from - lo) / width();
      for (int m = n; m > 0; --m)
        for (int k = 0; k < m; ++k) b[k] = blend(b[k], b[k + 1], of_lo, of_hi);
      lo = from;
    }
  }

  // Spoils the other piece, which lies on the same interval.
  GPULIN_FN void add(Piece& other) {
    raise_degree(other.n), other.raise_degree(n);
    for (int k = 0; k <= n; ++k) b[k] = b[k] + other.b[k];
  }

  // Horner's rule, with the powers of t and the binomials built up on the way.
  GPULIN_FN Reading at(double t) const {
    return with_usual_degree(n, [&](auto degree) GPULIN_INLINED {
      Reading sum = b[0];
      double member = 1;
      for (int k = 1; k <= degree; ++k) {
        member *= t * (double(degree + 1 - k) / k);
        sum = blend(sum, b[k], 1 - t, member);
      }
      return sum;
    });
  }
};

// Finds where a piece turns, and where it crosses zero between two such places.
//
// Between two changes of sign of its derivative a polynomial is monotone, and so has at most one of
// its own (Rolle). The search starts from the first derivative whose ordinates change sign at most
// once (Descartes), and works its way back.
struct Shape {
  View<double> ordinates;  // of the piece, and then of each derivative, up to a positive factor
  View<double> turns, others, spare;
  int n, count;  // the degree, and how many turns there are
  double scale;  // which keeps the products of Halley's method in range

  GPULIN_FN Shape(Arena& arena, int most_degree)
      : ordinates(arena.take<double>((most_degree + 1) * (most_degree + 2) / 2)),
        turns(arena.take<double>(most_degree)),
        others(arena.take<double>(most_degree)),
        spare(arena.take<double>(most_degree + 1)) {}

  struct Signs {
    double first = 0, last = 0;  // the outer ordinates that are not 0
    int changes = 0;
  };
  GPULIN_FN static Signs signs_of(View<double> b, int degree) {
    Signs found;
    for (int k = 0; k <= degree; ++k) {
      if (b[k] == 0) continue;
      found.changes += found.last != 0 && (b[k] < 0) != (found.last < 0);
      found.first = found.first == 0 ? b[k] : found.first, found.last = b[k];
    }
    return found;
  }

  struct Point {
    double t, f;
  };
  GPULIN_OUTLINE double zero_between(View<double> b, int degree, Point from, Point to) const {
    constexpr double kTolerance = 0x1p-20;  // Derived: its cube is below a rounding
    const double start = mad(from.f / (from.f - to.f), to.t - from.t, from.t);
    if (degree == 1) return start;
    const Bracket<double> bracket{from.t, to.t, start, to.f < 0 ? -1.0 : 1.0};
    const double t = with_usual_degree(degree, [&](auto fixed) GPULIN_INLINED {
      // A slope of the wrong sign would lead to a root just outside, so it makes a bisection.
      const auto taylor = [&](double u) GPULIN_INLINED {
        Jet<double, 3> f = taylor_at(b, fixed, u, spare);
        f[1] = f[1] * bracket.rise > 0 ? f[1] : 0;
        return f;
      };
      return approach(bracket, true, kTolerance, taylor, [](double u) { return u; }).x;
    });
    return min(max(t, from.t), to.t);
  }

  GPULIN_FN double crossing(Point from, Point to) const {
    return zero_between(ordinates, n, from, to);
  }
  GPULIN_FN Jet<double, 3> taylor(double t) const {
    return with_usual_degree(
        n, [&](auto degree) GPULIN_INLINED { return taylor_at(ordinates, degree, t, spare); });
  }

  // From the changes of sign of the derivative of b, in `turns`, to those of b.
  GPULIN_FN void step_back(View<double> b, int degree) {
    const Signs ends = signs_of(b, degree);
    Point last{0, ends.first};
    int found = 0;
    for (int k = 0; k <= count; ++k) {
      const Point next = k < count
                             ? Point{turns[k], taylor_at(b, Size<0>{degree}, turns[k], spare)[0]}
                             : Point{1, ends.last};
      if (next.f == 0) continue;
      if ((next.f < 0) != (last.f < 0)) others[found++] = zero_between(b, degree, last, next);
      last = next;
    }
    swap(turns, others), count = found;
  }

  GPULIN_FN void load(const Piece& piece) {
    double largest = 0;
    n = piece.n, count = 0;
    for (int k = 0; k <= n; ++k) largest = max(largest, abs(piece.b[k].f));
    scale = unit_scale(largest);
    for (int k = 0; k <= n; ++k) ordinates[k] = piece.b[k].f * scale;
  }

  GPULIN_OUTLINE void find_turns() {
    int degree = n, first = 0, changes = 2;
    for (; degree > 0 && changes > 1; --degree) {
      const View<double> b = ordinates + first;
      first += degree + 1;
      for (int k = 0; k < degree; ++k) ordinates[first + k] = b[k + 1] - b[k];
      changes = signs_of(ordinates + first, degree - 1).changes;
    }
    for (; degree < n; first -= ++degree + 1)
      if (changes++) step_back(ordinates + first, degree);
  }
};

}  // namespace GPULIN_NAMESPACE
