// The fast path: clear crossings, shared ends and T-junctions. Anything else makes a pair doubtful.
//
// If every leg of one piece turns the same way into every leg of the other, the two have no chord
// direction in common, and so meet at most once (Sederberg and Meyers, 1988). Newton's method then
// finds that point, or the pieces are halved until their hulls part. records.h has the ports.
#pragma once

#include "walk.h"

namespace GPULIN_NAMESPACE::curves {

struct CrossingsStep {
  // Tuned: the most that double precision may cost a parameter here. A smaller limit sends more
  // shallow crossings to the careful path.
  static constexpr double kWorstError = 0x1p-33;
  // Derived: two reports of one crossing differ by up to twice that. The rest is a margin.
  static constexpr double kSameCrossing = 4 * kWorstError;
  // Tuned: the effort before a pair is left to the careful path. The depth sizes the workspace.
  static constexpr int kDeepest = 36, kHalvingsPerDegree = 48;
  // Tuned: Newton's method starts if the chords cross this near their middles, which is 1/16 beyond
  // their ends. A wider reach saves halvings, and wastes steps on pieces that do not cross.
  static constexpr double kChordReach = 0.5625;
  // Tuned: an iteration that needs more steps than these is better served by halving, or by the
  // careful path.
  static constexpr int kMostNewtonSteps = 8, kMostProjectionSteps = 6;
  // Tuned: convergence is quadratic, so a step below the square root of eps is the last that
  // counts, if the second derivatives are as moderate as a cubic's. This leaves a margin.
  static constexpr double kLastCubicStep = 0x1p-28;
  // Tuned: the same for any degree and weights, with a wider margin that may cost another step.
  static constexpr double kLastStep = 0x1p-40;
  // Tuned: a crossing this many tolerances, or roundings of its parameter, from an end may be that
  // end. A larger margin sends more pairs to the careful path.
  static constexpr int kEndMargin = 2;
  // Derived: above the square root of 2, the most by which a taxicab length exceeds a distance.
  static constexpr int kTaxicabMargin = 2;
  // Tuned: the weight of bend over size in choosing the piece to halve, for the fewest halvings.
  static constexpr int kSizeDivisor = 8;

  struct Crossing {
    Place place;
    Jet a, b;
    double inverse_determinant;  // 1 / cross(a.first, b.first)
  };

  Pair pair;
  Walk walk;

  GPULIN_FN CrossingsStep(const Call& call, Arena& arena, Team)
      : pair(call, arena), walk(arena, PairIo::sizes(call).degree, kDeepest) {}

  template <class P>
  GPULIN_FN bool meet_at_most_once(const P& a, const P& b) const {
    const double determinant = cross(a.chord(), b.chord()), sign = with_sign_of(1.0, determinant);
    bool all =
        abs(determinant) > Pair::kClearance * pair.tol * (taxicab(a.chord()) + taxicab(b.chord()));
    for (int i = 0; i < a.degree(); ++i) {
      const Vec u = a.leg(i) * sign;
      for (int j = 0; j < b.degree(); ++j) {
        const Vec v = b.leg(j);
        const double lu = taxicab(u), lv = taxicab(v);
        all &= (cross(u, v) > pair.noise * (lu + lv)) | (lu * lv == 0);
      }
      if (!all) break;
    }
    return all;
  }

  GPULIN_FN void record_once(Event event, Place p, Place error, Vec at) {
    for (int i = 0; i < min(pair.count, pair.capacity); ++i)
      if (separation(p, pair.events[i].u) <= kSameCrossing) return;
    pair.record(event, p, error, at);
  }

  GPULIN_FN void record_at_end(Place p, const Jet& a, const Jet& b) {
    record_once(pair.parallel(p, a, b) ? kTouch : kCross, p, pair.location_error(a, b), a.at);
  }

  // Whether two pieces go opposite ways from a point that is end s of a and end t of b.
  template <class P>
  GPULIN_FN static bool lead_apart(const P& a, int s, const P& b, int t) {
    const double out_a = 1 - 2 * s, out_b = 1 - 2 * t;
    const Vec way =
        a.chord() * (out_a * length(b.chord())) - b.chord() * (out_b * length(a.chord()));
    if (!a.advances(way * out_a) || !b.advances(way * -out_b)) return false;
    return !(dot(a.chord(), b.chord()) * out_a * out_b > 0);
  }

  // Settles two pieces that share an end of both curves, and can have nothing else in common.
  template <bool kCubic>
  GPULIN_FN bool share_an_end(const Piece<kCubic>& a, const Piece<kCubic>& b, bool at_most_once) {
    for (int s = 0; s < 2; ++s) {
      for (int t = 0; t < 2 && a.holds(s); ++t) {
        const Vec miss = pair.curve[0].end(s) - pair.curve[1].end(t);
        if (!b.holds(t) || dot(miss, miss) > pair.tol * pair.tol) continue;
        if (!at_most_once && !lead_apart(a, s, b, t)) continue;
        const Jet ja = pair.curve[0].jet<kCubic>(s), jb = pair.curve[1].jet<kCubic>(t);
        record_at_end({{double(s), double(t)}}, ja, jb);
        return true;
      }
    }
    return false;
  }

  // Moves a crossing beside an end of curve k onto that end, if the other curve passes through it.
  GPULIN_OUTLINE bool move_to_end(int k, Place& p) const {
    p.u[k] = p.u[k] > 0.5;
    const Vec end = pair.curve[k].end(int(p.u[k]));
    double& u = p.u[1 - k];
    for (int round = 0; round < kMostProjectionSteps; ++round) {
      const Jet there = pair.curve[1 - k].jet(u);
      const Vec miss = end - there.at;
      const double step = dot(miss, there.first) / dot(there.first, there.first);
      u += step;
      if (abs(step) < kLastStep) return length(miss - there.first * step) <= pair.tol;
    }
    return false;
  }

  // Newton's method from where the chords cross. Returns false if it strays or does not converge.
  template <bool kCubic>
  GPULIN_FN bool converge(const Piece<kCubic>& a, const Piece<kCubic>& b, Crossing& x) const {
    const double inverse = 1 / cross(a.chord(), b.chord());
    const double f = cross(b[0] - a[0], b.chord()) * inverse;
    const double g = cross(b[0] - a[0], a.chord()) * inverse;
    if (!(max(abs(f - 0.5), abs(g - 0.5)) < kChordReach)) return false;
    x.place = {{a.parameter(f), b.parameter(g)}};
    double &s = x.place.u[0], &t = x.place.u[1];
    for (int round = 0;; ++round) {
      x.a = pair.curve[0].jet<kCubic>(s), x.b = pair.curve[1].jet<kCubic>(t);
      x.inverse_determinant = 1 / cross(x.a.first, x.b.first);
      const double ds = cross(x.b.at - x.a.at, x.b.first) * x.inverse_determinant;
      const double dt = cross(x.b.at - x.a.at, x.a.first) * x.inverse_determinant;
      s += ds, t += dt, x.a.at = x.a.at + x.a.first * ds;
      if (round == kMostNewtonSteps || !a.holds(s, a.width() / 2) || !b.holds(t, b.width() / 2))
        return false;
      if (abs(ds) + abs(dt) < (kCubic ? kLastCubicStep : kLastStep)) return true;
    }
  }

  // `condition` is how far the parameter u moves for each unit by which a curve is shifted.
  GPULIN_FN bool is_beside_end(double u, double condition) const {
    return min(abs(u), abs(1 - u)) <= max(kEndMargin * pair.tol * condition, kEndMargin * kEps);
  }

  // Records the one crossing that the pieces can have. Finding none proves nothing.
  template <bool kCubic>
  GPULIN_FN Verdict find_crossing(const Piece<kCubic>& a, const Piece<kCubic>& b) {
    Crossing x;
    if (!converge(a, b, x)) return kHalveA;
    Place p = x.place;
    const Jet ja = x.a, jb = x.b;
    const double condition_a = abs(x.inverse_determinant) * taxicab(jb.first);
    const double condition_b = abs(x.inverse_determinant) * taxicab(ja.first);
    if (pair.noise * max(condition_a, condition_b) > kWorstError) return kGiveUp;
    const bool ends_a = is_beside_end(p.u[0], condition_a),
               ends_b = is_beside_end(p.u[1], condition_b);
    if (ends_a || ends_b) {
      // Only a T-junction is settled here: the end of one curve, well inside the other.
      if ((ends_a && ends_b) || !move_to_end(ends_b, p)) return kGiveUp;
      if (ends_b ? is_beside_end(p.u[0], condition_a) : is_beside_end(p.u[1], condition_b))
        return kGiveUp;
    }
    if (!is_on_both_spans(p)) return kHalveA;
    if (!a.holds(p.u[0], kWorstError) || !b.holds(p.u[1], kWorstError)) return kHalveA;
    if (ends_a || ends_b)
      record_at_end(p, ja, jb);
    else
      record_once(kCross, p, pair.crossing_error(ja, jb), ja.at);
    return kSettled;
  }

  // Records every crossing, or returns false.
  template <bool kCubic>
  GPULIN_OUTLINE bool find_crossings() {
    walk.start<kCubic>(0, pair.curve[0]);
    walk.start<kCubic>(1, pair.curve[1]);
    const int budget = kHalvingsPerDegree * (pair.curve[0].degree + pair.curve[1].degree);
    bool ends_may_meet = false;
    for (int i = 0; i < 4; ++i)
      ends_may_meet |=
          taxicab(pair.curve[0].end(i / 2) - pair.curve[1].end(i % 2)) <= kTaxicabMargin * pair.tol;
    const auto visit = [&](const Piece<kCubic>& a, const Piece<kCubic>& b) {
      if (pair.same && is_trivial_for_one_span(a, b)) return kSettled;
      if (!pair.same || a.bounds.hi < b.bounds.lo) {
        const bool at_most_once = meet_at_most_once(a, b);
        if (ends_may_meet && share_an_end(a, b, at_most_once)) return kSettled;
        const Verdict verdict = at_most_once ? find_crossing(a, b) : kHalveA;
        if (verdict != kHalveA) return verdict;
      }
      return halve_b_if(b.bounds.bend + b.size() / kSizeDivisor >
                        a.bounds.bend + a.size() / kSizeDivisor);
    };
    return walk.run<kCubic>(pair.tol + pair.noise, budget, visit);
  }

  // Degree elevation, so that one unrolled walk serves lines, parabolas and cubics.
  GPULIN_FN static void raise_to_cubic(Curve& c) {
    if (c.degree == 3) return;
    const Vec from = c.end(0), to = c.end(1);
    const Vec middle = c.degree == 2 ? c.controls[1].at : between(from, to, 0.5);
    c.controls[1] = {between(middle, from, 1.0 / 3), 1};
    c.controls[2] = {between(middle, to, 1.0 / 3), 1};
    c.controls[3] = {to, 1};
    c.degree = 3;
  }

  // Writes the events of one pair, and returns their count or kDoubtful.
  GPULIN_FN int solve(const Call& call, int row) {
    if (!pair.load(call, row)) return 0;
    Curve &a = pair.curve[0], &b = pair.curve[1];
    if (pair.is_short(0) || pair.is_short(1)) return kDoubtful;
    const bool cubic = max(a.degree, b.degree) <= 3 && !a.rational && !b.rational;
    if (cubic) raise_to_cubic(a), raise_to_cubic(b);
    const bool solved = cubic ? find_crossings<true>() : find_crossings<false>();
    return solved && pair.count <= pair.capacity ? pair.count : kDoubtful;
  }

  GPULIN_FN void run(const Call& call, Rows rows) {
    *row_of<int>(PairIo::out(call).count, rows.first) = solve(call, rows.first);
  }
};

}  // namespace GPULIN_NAMESPACE::curves
