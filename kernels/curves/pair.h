// A pair of rational Bezier spans in a frame of their own, and the list of where they meet.
#pragma once

#include "records.h"

namespace GPULIN_NAMESPACE::curves {

// A point of a curve, with the first and second derivatives there.
struct Jet {
  Vec at, first, second;
};

// One span of a pair.
struct Curve {
  // Tuned: a first-order bound below this is returned as it is, which saves two roots.
  static constexpr double kSmallLeeway = 0x1p-30;

  View<Control> controls, scratch;  // in the pair's frame
  const SpanHeader* input;          // in the user's frame, and of the original degree
  int degree;
  bool rational;
  double extent;  // the longer side of the control points' box

  GPULIN_FN Vec end(int which) const { return controls[which * degree].at; }
  GPULIN_FN const Control& input_control(int i) const { return controls_after(input)[i]; }

  // De Casteljau's algorithm. kCubic promises a polynomial of degree 3.
  template <bool kCubic = false>
  GPULIN_FN Jet jet(double u) const {
    if constexpr (!kCubic) return general_jet(u);
    const Vec middle = between(controls[1].at, controls[2].at, u);
    const Vec first = between(controls[0].at, controls[1].at, u);
    const Vec last = between(controls[2].at, controls[3].at, u);
    const Vec left = between(first, middle, u), right = between(middle, last, u);
    return {between(left, right, u), (right - left) * 3, (last - middle - (middle - first)) * 6};
  }

  GPULIN_OUTLINE Jet general_jet(double u) const {
    const View<Control> h = scratch;  // homogeneous
    const int n = degree;
    const double v = 1 - u;
    for (int i = 0; i <= n; ++i) h[i] = {controls[i].at * controls[i].weight, controls[i].weight};
    Control first{}, second{};
    for (int level = n; level > 0; --level) {
      if (level == 2)
        second = {(h[2].at - h[1].at - (h[1].at - h[0].at)) * (n * (n - 1)),
                  (h[2].weight - h[1].weight - (h[1].weight - h[0].weight)) * (n * (n - 1))};
      if (level == 1) first = {(h[1].at - h[0].at) * n, (h[1].weight - h[0].weight) * n};
      for (int i = 0; i < level; ++i)
        h[i] = {h[i].at * v + h[i + 1].at * u, h[i].weight * v + h[i + 1].weight * u};
    }
    if (!rational) return {h[0].at, first.at, second.at};
    const double inverse = 1 / h[0].weight;
    const Vec at = h[0].at * inverse, velocity = (first.at - at * first.weight) * inverse;
    return {at, velocity,
            (second.at - velocity * (2 * first.weight) - at * second.weight) * inverse};
  }

  // The direction of travel. At an end it is that of the first leg that has a length.
  GPULIN_FN Vec heading(double u, const Jet& there, double noise) const {
    if (u != 0 && u != 1) return there.first;
    Vec leg{};
    for (int i = 1; i <= degree && taxicab(leg) <= noise; ++i)
      leg = u == 0 ? controls[i].at - end(0) : end(1) - controls[degree - i].at;
    return leg;
  }

  // How far the parameter can move before the point has moved by `distance`. Where the curve is
  // slow, the second or the highest derivative gives a better bound than the first.
  GPULIN_FN double leeway(const Jet& there, double distance) const {
    const double by_first = min(distance / length(there.first), 1.0);
    if (by_first < kSmallLeeway) return by_first;
    const double by_highest = exp2(log2(distance / extent) / max(degree, 1));
    return min(by_highest, min(sqrt(2 * distance / length(there.second)), by_first));
  }
};

struct Pair {
  // Tuned: the relative error allowed for evaluating and halving a span. Less risks losing a hit to
  // rounding, and more sends more pairs to the careful path.
  static constexpr double kRelativeNoise = 16 * kEps;
  // Tuned: tangents are parallel within this multiple of the uncertainty of their directions. A
  // larger one calls more shallow crossings touches.
  static constexpr int kAngleMargin = 4;
  // Tuned: at a speed below this many times the noise, the curvature is taken for rounding error.
  static constexpr int kLeastSpeed = 64;
  // Tuned: the sine of the widest angle that a sharp bend or a short span can still make a touch.
  // gpulin/_curves/merge/exact.py has the same number.
  static constexpr double kWidestTouch = 0.25;
  // Tuned: the fast path wants a span longer than this many tolerances, and two chords that part by
  // as many. A smaller number keeps more pairs there, but one contact might be taken for two.
  static constexpr int kClearance = 8;

  Curve curve[2];
  Vec origin;
  double scale;
  double noise;     // the error of arithmetic in this frame
  double rounding;  // the error of the data
  double tol;       // points so close together are the same point
  bool same;        // whether a and b are one span
  int ends;         // as in PairIo

  EventRecord* events;
  int count, capacity;

  GPULIN_FN Pair(const Call& call, Arena& arena) : capacity(PairIo::sizes(call).capacity) {
    const View<Control> scratch = arena.take<Control>(PairIo::sizes(call).degree + 1);
    for (Curve& c : curve)
      c.controls = arena.take<Control>(PairIo::sizes(call).degree + 1), c.scratch = scratch;
  }

  GPULIN_FN bool is_point(int k) const { return curve[k].extent <= rounding; }
  GPULIN_FN bool is_short(int k) const { return curve[k].extent <= kClearance * tol; }
  GPULIN_FN double smaller_extent() const { return min(curve[0].extent, curve[1].extent); }

  // Reads one pair. Returns false if the boxes are apart, and the frame is then not set.
  GPULIN_FN bool load(const Call& call, int row) {
    events = row_of<EventRecord>(PairIo::out(call).events, row), count = 0;
    same = *row_of<int>(PairIo::in(call).is_same, row);
    ends = *row_of<int>(PairIo::in(call).ends, row);
    Vec least[2], most[2];
    rounding = 0;
    for (int k = 0; k < 2; ++k) {
      Curve& c = curve[k];
      c.input = row_of<SpanHeader>(k ? PairIo::in(call).b : PairIo::in(call).a, row);
      c.degree = int(c.input->degree), c.rational = false;
      rounding = max(rounding, c.input->rounding);
      least[k] = most[k] = c.input_control(0).at;
      for (int i = 1; i <= c.degree; ++i) {
        const Vec p = c.input_control(i).at;
        least[k] = lower(least[k], p), most[k] = upper(most[k], p);
        c.rational = c.rational || c.input_control(i).weight != c.input_control(0).weight;
      }
      c.extent = max(most[k].x - least[k].x, most[k].y - least[k].y);
    }
    tol = max(rounding, *row_of<double>(PairIo::in(call).tolerance, row));
    const Vec gap = upper(least[0] - most[1], least[1] - most[0]);
    if (max(gap.x, gap.y) > tol) return false;
    set_frame();
    return true;
  }

  // Puts the origin on the smaller curve, and scales by a power of two.
  GPULIN_FN void set_frame() {
    const SpanHeader* smaller = curve[1].extent < curve[0].extent ? curve[1].input : curve[0].input;
    origin = controls_after(smaller)->at;
    const double size = max(max(curve[0].extent, curve[1].extent), tol);
    scale = unit_scale(size);
    noise = kRelativeNoise * (size * scale), rounding *= scale, tol *= scale;
    for (Curve& c : curve) {
      c.extent *= scale;
      for (int i = 0; i <= c.degree; ++i)
        c.controls[i] = {(c.input_control(i).at - origin) * scale,
                         c.rational ? c.input_control(i).weight : 1};
    }
  }

  // Whether the tangents are parallel, or become so before the curves part by the tolerance.
  GPULIN_OUTLINE bool parallel(Place p, const Jet& a, const Jet& b) const {
    const Vec u = curve[0].heading(p.u[0], a, noise), v = curve[1].heading(p.u[1], b, noise);
    const double lu = length(u), lv = length(v), sine = abs(cross(u, v)) / (lu * lv);
    const double by_tol = min(kAngleMargin * tol / smaller_extent(), kWidestTouch);
    if (!(sine > max(by_tol, kAngleMargin * noise / min(lu, lv)))) return true;
    const double la = length(a.first), lb = length(b.first);
    if (min(la, lb) <= kLeastSpeed * noise) return false;  // as at a retracted handle
    // With this difference of curvatures, they are parallel at a gap of sine^2 / (2 curvature).
    const double curvature = cross(a.first, a.second) / (la * la * la) -
                             cross(b.first, b.second) / with_sign_of(lb * lb * lb, dot(u, v));
    return sine < kWidestTouch && sine * sine <= 2 * tol * abs(curvature);
  }

  // Counts an event, and writes it if there is room. An end gives its exact coordinates.
  GPULIN_FN void record(Event event, Place p, Place error, Vec at) {
    if (++count > capacity) return;
    at = at * (1 / scale) + origin;
    for (int k = 1; k >= 0; --k) {
      if (p.u[k] != 0 && p.u[k] != 1) continue;
      at = curve[k].input_control(p.u[k] == 0 ? 0 : int(curve[k].input->degree)).at;
    }
    EventRecord& written = events[count - 1];
    written.u = p, written.error = error, written.xy = at, written.code = event;
  }

  // What the rounding of the data does to a crossing.
  GPULIN_FN Place crossing_error(const Jet& a, const Jet& b) const {
    const double factor = rounding / abs(cross(a.first, b.first));
    return {{min(mad(factor, length(b.first), kEps), 1.0),
             min(mad(factor, length(a.first), kEps), 1.0)}};
  }

  // The same for a hit that is tied to a point of one of the curves.
  GPULIN_FN Place location_error(const Jet& a, const Jet& b) const {
    return {{curve[0].leeway(a, rounding) + kEps, curve[1].leeway(b, rounding) + kEps}};
  }
};

}  // namespace GPULIN_NAMESPACE::curves
