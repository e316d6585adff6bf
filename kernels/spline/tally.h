// Turns the pieces of a spline sum, from left to right, into its roots.
//
// The *stations* are the ends of the pieces and their turning points, so f is monotone from one to
// the next. At each, the sign of f is certain, or f is 0 to within the errors of the arithmetic.
//
// - Opposite signs at neighbouring stations make a crossing. On a knot that is a jump.
// - Any number of neighbouring zeros make one root, on their first knot if they have one.
// - Neighbours that a rounding of the data could make 0 are a *stretch of noise*. One that holds no
//   root has a touch where |f| is least.
#pragma once

#include "../real/isolate.h"
#include "../roots/verdict.h"
#include "terms.h"

namespace GPULIN_NAMESPACE {

// The roots of one problem that lie in its interval.
struct RootList {
  const Call& call;
  int row, slots, total = 0;
  bool is_narrow, has_failed = false;
  double lo, hi, last = not_a_number<double>();

  GPULIN_FN RootList(const Call& call, int row)
      : call(call),
        row(row),
        slots(SplineIo::sizes(call).slots),
        is_narrow(SplineIo::sizes(call).value_bytes == 4),
        lo(row_of<double>(SplineIo::in(call).interval, row)[0]),
        hi(row_of<double>(SplineIo::in(call).interval, row)[1]) {}

  GPULIN_FN void put(int k, const RealRoot<double>& root) const {
    if (is_narrow)
      RealAnswer<float>(call, row, slots).put(k, root);
    else
      RealAnswer<double>(call, row, slots).put(k, root);
  }

  // Returns whether a root between two places needs no value: it is outside, or is only counted.
  GPULIN_FN bool settles(double from, double to) {
    const bool is_counted = total >= slots && from >= lo && to <= hi;
    total += is_counted;
    return is_counted || to < lo || from > hi;
  }

  // f is 0 from x to `until`. A root within `reach` of the interval moves onto its end.
  GPULIN_FN void add(double x, double until, double reach, double error, double direction) {
    if (lo - until > reach || x - hi > reach || total++ >= slots) return;
    double kept = min(max(x, lo), hi);
    // Two crossings can be nearer than one rounding, as at Unix times. They stay distinct.
    const double rounding = Format<double>::eps * abs(kept);
    if (kept <= last) kept = min(last + max(rounding, Format<double>::least), hi);
    RealRoot<double> root{kept, error + max(max(x - kept, kept - until), 0.0), direction, 0};
    if (is_narrow) allow_for_float32(root), has_failed |= abs(kept) > widen(Format<float>::most);
    put(total - 1, root), last = kept;
  }

  GPULIN_FN void finish(Status status) {
    if (has_failed) status = kNotConverged;
    if (status != kOk) total = 0;
    for (int k = total; k < slots; ++k) put(k, RealAnswer<double>::no_root());
    RealAnswer<double>(call, row, slots).put_verdict(total, status);
  }
};

struct Tally {
  RootList& roots;
  Shape& shape;
  double noise;     // times a magnitude, the errors of the arithmetic
  double rounding;  // times S, what a rounding of the data could change

  // These describe the run of pieces so far, which a gap ends.
  double start = not_a_number<double>(), reached = 0;
  double sign = 0;          // the last that was certain
  Shape::Point previous{};  // the last station
  struct {
    bool is_open, is_on_knot;
    double x, error;
    double until;
  } zeros{};
  struct {
    bool is_open, has_root;
    double least, x, reach, error;
  } stretch{};

  GPULIN_FN double band(const Reading& r) const { return noise * r.magnitude; }
  GPULIN_FN double touch_band(const Reading& r) const { return mad(rounding, r.s, band(r)); }

  // How far x must move from a place on the piece for f to change by more than `change`.
  GPULIN_OUTLINE double radius(const Piece& piece, double t, double change) const {
    constexpr int kGrowth = 2;  // Tuned: more overstates an error, and less takes more steps
    const Jet<double, 3> f = shape.taylor(t);
    change *= shape.scale;
    if (change == 0) return 0;
    double r = kGrowth * change / abs(f[1]);
    if (r < Format<float>::eps && 2 * r * abs(f[2]) < abs(f[1])) return r * piece.width();
    const auto is_flat = [&](double u) {
      return u >= 0 && u <= 1 && abs(shape.taylor(u)[0] - f[0]) <= kGrowth * change;
    };
    for (r = 4 * Format<double>::eps; r < 1 && (is_flat(t - r) || is_flat(t + r));) r *= kGrowth;
    return r * piece.width();
  }

  // What the rounding of t, and then of x, adds to the error of a place inside a piece.
  GPULIN_FN static double blur(const Piece& piece, double t) {
    return t == 0 || t == 1 ? 0 : Format<double>::eps * (t * piece.width() + abs(piece.place(t)));
  }

  GPULIN_OUTLINE void solve(const Piece& piece, Shape::Point from, Shape::Point to) {
    const double t = shape.crossing(from, to), x = piece.place(t);
    const Reading r = piece.at(t);
    const double reach = min(radius(piece, t, abs(r.f) + band(r)), piece.width());
    const double error = reach + Format<double>::eps * (t * piece.width() + abs(x));
    roots.add(x, x, reach, error, to.f < 0 ? -1 : 1);
  }

  GPULIN_FN void add_crossing(const Piece& piece, Shape::Point to) {
    stretch.has_root = true;
    if (to.t == 0)
      roots.add(piece.lo, piece.lo, 0, 0, -sign);
    else if (!roots.settles(piece.lo, piece.hi))
      solve(piece, previous, to);
  }

  GPULIN_FN void add_zero(const Piece& piece, double t, const Reading& r) {
    const bool is_knot = t == 0 || t == 1;
    if (!zeros.is_open || (is_knot && !zeros.is_on_knot)) {
      const double error = radius(piece, t, abs(r.f) + band(r)) + blur(piece, t);
      zeros = {true, is_knot, reached, error, reached};
    }
    zeros.until = reached, stretch.has_root = true;
  }

  GPULIN_FN void close_zeros(double direction) {
    roots.add(zeros.x, zeros.until, zeros.error, zeros.error, direction), zeros.is_open = false;
  }

  GPULIN_OUTLINE void extend_stretch(const Piece& piece, double t, const Reading& r) {
    if (!stretch.is_open) stretch = {true, false, Format<double>::most, 0, 0, 0};
    if (stretch.has_root || abs(r.f) >= stretch.least || abs(r.f) <= band(r)) return;
    stretch.least = abs(r.f), stretch.x = reached, stretch.reach = radius(piece, t, band(r));
    stretch.error = radius(piece, t, touch_band(r)) + blur(piece, t);
  }

  // At an end of a run, |f| has no minimum.
  GPULIN_FN void close_stretch(double end) {
    if (!stretch.has_root && stretch.x != start && stretch.x != end)
      roots.add(stretch.x, stretch.x, stretch.reach, stretch.error, 0);
    stretch.is_open = false;
  }

  GPULIN_FN void visit(const Piece& piece, double t, const Reading& r) {
    const bool is_noise = abs(r.f) <= touch_band(r);
    const Shape::Point here{t, r.f};
    reached = piece.place(t);
    if (is_noise) extend_stretch(piece, t, r);
    if (abs(r.f) <= band(r)) return add_zero(piece, t, r);
    const double own = r.f < 0 ? -1 : 1;
    if (zeros.is_open)
      close_zeros(own == sign ? 0 : own);
    else if (own == -sign)
      add_crossing(piece, here);
    sign = own, previous = here;
    if (stretch.is_open && !is_noise) close_stretch(not_a_number<double>());
  }

  GPULIN_OUTLINE void add_by_stations(const Piece& piece) {
    shape.load(piece), shape.find_turns();
    for (int k = -1; k <= shape.count; ++k) {
      const double t = k < 0 ? 0 : k < shape.count ? shape.turns[k] : 1;
      visit(piece, t, t == 0 ? piece.b[0] : t == 1 ? piece.b[piece.n] : piece.at(t));
    }
  }

  // Most pieces need no turning points. If no rounding could give the ordinates more than one
  // change of sign, the piece has no touch, and at most one crossing (Descartes).
  GPULIN_FN void add(const Piece& piece) {
    if (start != start) start = piece.lo;
    Census<double> signs(piece.b[0].f, touch_band(piece.b[0]));
    double total = piece.width() + touch_band(piece.b[0]);
    for (int k = 1; k <= piece.n; ++k) {
      const double margin = touch_band(piece.b[k]);
      signs.add(piece.b[k].f, margin), total += margin;
    }
    if (roots.has_failed |= !is_finite(total)) return;
    const bool is_plain = signs.has_certain_ends() && (signs.has_none() || signs.has_one());
    const bool continues = !zeros.is_open && !stretch.is_open && piece.b[0].f * sign >= 0;
    if (!is_plain || !continues) return add_by_stations(piece);
    if (!signs.has_none() && !roots.settles(piece.lo, piece.hi)) {
      shape.load(piece);
      solve(piece, {0, piece.b[0].f}, {1, piece.b[piece.n].f});
    }
    sign = signs.last_sign(), reached = piece.hi;
  }

  // A root at the end of a run goes by the side that it has.
  GPULIN_FN void end_run() {
    if (zeros.is_open) close_zeros(-sign);
    if (stretch.is_open) close_stretch(reached);
    start = not_a_number<double>(), sign = 0;
  }

  GPULIN_FN bool is_beyond_interval() const {
    return reached > roots.hi && start == start && !zeros.is_open && !stretch.is_open;
  }
};

}  // namespace GPULIN_NAMESPACE
