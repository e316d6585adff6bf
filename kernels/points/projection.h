// Finds whatever part of one span is nearer to a point than the record.
//
// On a piece of degree n, the squared distance less that of the record is a rational Bezier
// function of degree 2n, the excess. It lies above its least ordinate, and turns no more often than
// its ordinates do. So a piece is dropped if none is negative, goes to Newton's method if they fall
// and then rise, and is otherwise halved. Unlike a box, that bound is tight at a circle's centre.
#pragma once

#include "lone_span.h"
#include "record.h"

namespace GPULIN_NAMESPACE::curves {

struct Projection {
  // Tuned: a piece whose weights differ by more is halved unseen. A larger ratio saves halvings,
  // and gives Newton's method a harder task.
  static constexpr double kWidestWeights = 256;
  // Derived: a Newton step of this length leaves an error of its square times the second
  // derivative. At degree 50 and with those weights that is up to 2^28, which makes eps.
  static constexpr double kLastStep = 0x1p-40;
  // Derived: more than the bisections that take a bracket down to the spacing of doubles.
  static constexpr int kMostSteps = 64;

  // What one control point adds to the ordinates of the excess.
  struct Factor {
    Vec move, sum;  // the control point less the record, and the sum of both less twice the point
    double weight, noise;
  };
  struct Ordinate {
    double value, noise;
  };

  LoneSpan span;
  View<Factor> factors;
  View<double> binomials;
  int binomial_degree;  // whose binomials those are
  int index;            // of the span
  Vec origin;           // in the user's frame
  Vec point, noise;     // in the span's frame

  GPULIN_FN Projection(Arena& arena, int degree, int deepest)
      : span(arena, degree, deepest),
        factors(arena.take<Factor>(degree + 1)),
        binomials(arena.take<double>(degree + 1)),
        binomial_degree(0),
        index(0),
        origin{},
        point{},
        noise{} {}

  GPULIN_FN Candidate place(Vec at, double u, bool is_foot) const {
    const double unit = 1 / span.scale;
    return {origin, at * unit, noise * unit, index, u, is_foot};
  }

  GPULIN_FN Candidate end(int which) const {
    const Vec at = span.curve.input_control(which * span.curve.degree).at;
    return {at, {}, {}, index, double(which), false};
  }

  // The foot is built from its parts across and along the line. It is then exact where the line is
  // level or upright, and for a point on the line wherever the products are exact.
  GPULIN_FN Candidate on_line() const {
    const Control a = span.curve.controls[0], b = span.curve.controls[span.curve.degree];
    const Vec way = (b.at - a.at) * unit_scale(taxicab(b.at - a.at)), normal{-way.y, way.x};
    const double after = dot(point - a.at, way), before = dot(b.at - point, way);
    if (after <= 0 || before <= 0) return end(after > 0);
    const Vec at = (normal * cross(way, a.at) + way * dot(point, way)) * (1 / dot(way, way));
    const double part = after / (after + before) * a.weight;
    const double rest = before / (after + before) * b.weight;
    return place(at, span.curve.rational ? part / (part + rest) : part, true);
  }

  // A minimum of a piece, by Newton's method from t within a bracket.
  template <bool kCubic>
  GPULIN_FN Candidate foot(const Piece<kCubic>& piece, double t) const {
    Curve curve = span.curve;
    curve.controls = piece.controls;
    double lo = 0, hi = 1;
    for (int round = 0;; ++round) {
      const Jet there = curve.jet<kCubic>(t);
      const Vec miss = there.at - point;
      const double slope = dot(miss, there.first);
      const double bend = dot(there.first, there.first) + dot(miss, there.second);
      if (slope < 0) lo = t;
      if (slope > 0) hi = t;
      const double step = -slope / bend;
      const bool is_sound = bend > 0 && t + step >= lo && t + step <= hi;
      if (is_sound && abs(step) <= kLastStep)
        return place(there.at + there.first * step, piece.parameter(t + step), true);
      if (slope == 0 || hi - lo <= kEps || round == kMostSteps)
        return place(there.at, piece.parameter(t), true);
      t = is_sound && t + step > lo && t + step < hi ? t + step : (lo + hi) / 2;
    }
  }

  // Scales the weights to about 1, so that their products stay in range.
  GPULIN_FN static bool has_even_weights(View<Control> controls, int n) {
    double light = controls[0].weight, heavy = light;
    for (int i = 1; i <= n; ++i)
      light = min(light, controls[i].weight), heavy = max(heavy, controls[i].weight);
    for (int i = 0; i <= n; ++i) controls[i].weight *= unit_scale(heavy);
    return heavy <= kWidestWeights * light;
  }

  GPULIN_FN Ordinate ordinate(int k, int n) const {
    double weights = 0, value = 0, error = 0;
    for (int i = max(k - n, 0); i <= min(k, n); ++i) {
      const Factor &a = factors[i], &b = factors[k - i];
      const double weight = a.weight * b.weight;
      weights += weight;
      value = mad(weight, dot(a.move, b.sum), value), error = mad(weight, b.noise, error);
    }
    const double inverse = 1 / weights;
    return {value * inverse, error * inverse};
  }

  template <bool kCubic>
  GPULIN_FN Halves visit(const Piece<kCubic>& piece, Record& record) {
    const int n = piece.degree();
    const Vec gap = upper(piece.bounds.least - point, point - piece.bounds.most);
    if (record.rules_out(record.square_of((gap - noise) * (1 / span.scale)))) return kNeither;
    if (piece.bounds.lo > 0) record.offer(place(piece[0], piece.bounds.lo, false));
    if (piece.bounds.hi < 1) record.offer(place(piece[n], piece.bounds.hi, false));
    if (!kCubic && span.curve.rational && !has_even_weights(piece.controls, n)) return kForwards;

    const Vec best = record.best.from(origin) * span.scale, miss = best - point;
    const Vec doubt = noise + magnitudes(best) * ((n + 1) * kEps);
    for (int i = 0; i <= n; ++i) {
      const Vec own = piece[i] - point;
      factors[i] = {piece[i] - best, own + miss,
                    kCubic ? (i % 3 ? 3 : 1) : binomials[i] * piece.controls[i].weight,
                    dot(doubt, magnitudes(own) + magnitudes(miss))};
    }
    Ordinate last = ordinate(0, n);
    const double to_beat = min(min(last.value, ordinate(2 * n, n).value), 0.0);
    bool beats = false, is_falling = true, has_one_minimum = true;
    double least = last.value, start = 0, fall = 0;
    int lowest = 0;
    for (int k = 1; k <= 2 * n; ++k) {
      const Ordinate next = ordinate(k, n);
      const double rise = next.value - last.value, unclear = next.noise + last.noise;
      beats |= next.value + next.noise < to_beat;
      // One step between the fall and the rise may go either way.
      has_one_minimum &= is_falling || rise > unclear;
      is_falling &= rise < -unclear;
      if (lowest == k - 1 && fall < 0 && rise >= 0) start = k - 2 + fall / (fall - rise);
      if (next.value < least) least = next.value, lowest = k;
      last = next, fall = rise;
    }
    if (beats && !has_one_minimum) return lowest > n ? kBackwards : kForwards;
    // A gain within the noise is worth no halving, which might never end, but is worth one try.
    if (least < to_beat)
      record.offer(foot(piece, clamp(start / (2 * n - 1), kLastStep, 1 - kLastStep)));
    return kNeither;
  }

  template <bool kCubic>
  GPULIN_FN void search(Record& record) {
    span.descend<kCubic>([&](const Piece<kCubic>& piece) { return visit(piece, record); });
  }

  GPULIN_FN void run(const double* table, int span_index, Record& record) {
    const SpanHeader* input = span_in(table, span_index);
    const Control* controls = controls_after(input);
    const int n = int(input->degree);
    // The strip along the chord that holds the span is often much tighter than the tree's bounds.
    const Vec chord = controls[n].at - controls[0].at, way = chord * unit_scale(taxicab(chord));
    Vec least = controls[0].at, most = least;
    double left = cross(way, least - record.point), right = -left;
    for (int i = 1; i <= n; ++i) {
      const double side = cross(way, controls[i].at - record.point);
      least = lower(least, controls[i].at), most = upper(most, controls[i].at);
      left = min(left, side), right = min(right, -side);
    }
    const Vec reach = upper(most - record.point, record.point - least);
    const double gap = max(left, right) - 4 * kEps * taxicab(way) * taxicab(reach);
    if (gap > 0 && record.rules_out(record.square_of({gap, 0}) / dot(way, way))) return;

    // The origin is as near to the point as the span's box allows, which keeps the digits of both.
    index = span_index, origin = lower(upper(record.point, least), most);
    span.load(input, origin, record.point);
    point = (record.point - origin) * span.scale;
    // Derived: de Casteljau's algorithm rounds once at each level, and so did the move.
    noise = upper(most - origin, origin - least) * span.scale * ((n + 1) * kEps);
    if (n <= 1) return record.offer(on_line());
    for (int which = 0; which < 2; ++which) record.offer(end(which));
    if (n == 3 && !span.curve.rational) return search<true>(record);
    if (binomial_degree != n) {
      binomial_degree = n, binomials[0] = 1;
      for (int i = 0; i < n; ++i) binomials[i + 1] = binomials[i] * (n - i) / (i + 1);
    }
    search<false>(record);
  }
};

}  // namespace GPULIN_NAMESPACE::curves
