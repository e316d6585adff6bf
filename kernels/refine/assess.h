// Turns the values of precise.h into roots: pairs them, measures how far a rounding of the data can
// move each, leaves out those that it could send to infinity, and tests the rest as they will be
// returned.
#pragma once

#include "precise.h"

namespace GPULIN_NAMESPACE {

// What the type of the data allows.
template <class V>
struct Precision {
  bool is_single;
  V eps;
  V noise;      // the relative change of the coefficients that counts as a rounding
  V underflow;  // a root this near 0 rounds to it

  GPULIN_FN V rounding_of(Complex<V> z) const { return max(eps * rough_abs(z), underflow); }

  GPULIN_FN V round(V x) const {
    for (int l = 0; is_single && l < Lanes<V>::width; ++l)
      set_lane(x, l, widen(narrow<float>(lane(x, l))));
    return x;
  }
};

template <class K>
struct Assessment {
  using V = RealOf<K>;
  using M = MaskOf<V>;
  using X = Complex<V>;
  static constexpr bool kPaired = !kIsComplex<K>;  // only one root of each conjugate pair is kept
  // Tuned: the level of the noise of doubled arithmetic, relative to n S. It is 4 bits above eps^2.
  static constexpr double kPreciseNoise = -100;

  struct Candidate {
    X z;
    V slope, multiplicity, gap;
  };
  struct Result {
    Root<V> root;
    M is_kept;
  };
  // The problems, for the length of one assessment.
  struct Sums {
    const Tables<Plain<K>>& plain;
    const PreciseIteration<K>& precise;
    const Frame<V>& frame;
    const Precision<V>& precision;
    M leading_is_noise, is_dithered;
  };
  View<Candidate> candidates;
  View<Result> results;
  View<V> levels;
  int n, most;  // the largest count
  V count;

  GPULIN_FN Assessment(const Call& call, Arena& arena) : n(SumIo::sizes(call).degree) {
    candidates = arena.take<Candidate>(n), results = arena.take<Result>(n);
    levels = arena.take<V>(n);
  }

  // Returns the lanes whose values are distinct, and symmetric if they should be.
  GPULIN_OUTLINE M collect(const Sums& sums, V degree, M wanted) {
    // Tuned: the gap over |Im z| beyond which z is real. The values of a true pair have at most 2.
    constexpr int kRealRatio = 8;
    const View<Refined<V>> values = sums.precise.values;
    V root_count(0);
    count = V(0), most = 0;
    for (int i = 0; i < n; ++i) {
      stop_if_interrupted();
      const Refined<V>& r = values[i];
      const Neighbours<V> others(values, n, r.z, sums.frame.reach(r.z));
      const M used = wanted && constant<V>(i) < degree;
      wanted = wanted && (!used || others.copies == r.multiplicity || r.multiplicity == V(0));
      // A value that is much nearer to its own conjugate than to any other value is real.
      const V im =
          kPaired ? select(V(kRealRatio) * abs(r.z.im) < others.gap, V(0), r.z.im) : r.z.im;
      const Candidate candidate{{r.z.re, im}, r.slope, r.multiplicity, others.gap};
      const M is_taken = used && (M(!kPaired) || im >= V(0));
      candidates[i] = candidate;
      for (int l = 0; l < Lanes<V>::width; ++l) {
        Candidate& to = candidates[int(lane(count, l))];
        in_lane(to.z.re, l) = from_lane(candidate.z.re, l),
                         in_lane(to.z.im, l) = from_lane(candidate.z.im, l);
        in_lane(to.slope, l) = from_lane(candidate.slope, l),
                          in_lane(to.gap, l) = from_lane(candidate.gap, l);
        in_lane(to.multiplicity, l) = from_lane(candidate.multiplicity, l);
      }
      count = count + select(is_taken, V(1), V(0));
      root_count =
          root_count + select(is_taken, select(im != V(0), V(kPaired ? 2 : 1), V(1)), V(0));
      most += any(count > constant<V>(most));
    }
    return wanted && root_count == degree;
  }

  // The radius r at which |f| reaches the level `noise`, if |f| = a prod max(r, |z - z_j|). In
  // logarithms that is convex and piecewise linear, so each Newton step gives an upper bound.
  GPULIN_OUTLINE V radius(const Sums& sums, const Candidate& c, V noise, M wanted) const {
    constexpr int kRounds = 4;  // Tuned: more can only tighten the bound, at n operations each
    V level = (noise - c.slope) / c.multiplicity;
    const M is_crowded = wanted && level > rough_log2(c.gap);
    for (int round = 0; round < kRounds && any(is_crowded); ++round) {
      V sum = noise - c.slope, inside = c.multiplicity;
      for (int j = 0; j < n; ++j) {
        if (!round) {
          const V distance = rough_abs(c.z - sums.precise.values[j].z);
          levels[j] = select(distance + distance > c.gap, rough_log2(distance), V(-kNothing));
        }
        const M is_inside = levels[j] < level;
        sum = sum + select(is_inside, levels[j], V(0));
        inside = inside + select(is_inside, V(1), V(0));
      }
      level = select(is_crowded, min(level, sum / inside), level);
    }
    // The roots of a cluster can all move the same way, and so twice as far.
    return rough_exp2(level + select(is_crowded || c.multiplicity > V(1), V(1), V(0)));
  }

  // Whether f is noise all the way from z's error disc out of the frame, as in rescue/rescue.h.
  GPULIN_OUTLINE static M escapes(const Sums& sums, X z, V error, M wanted) {
    // Tuned: the ratio of one probe's offset to the last. A larger one could miss where f rises.
    constexpr int kGrowth = 4;
    const X ray = z - sums.frame.centre;
    const V distance = rough_abs(ray);
    // Between the nodes a real root may separate two certain signs (docs/accuracy.md).
    wanted =
        wanted && distance > V(0) && (M(!kPaired) || z.im != V(0) || distance > sums.frame.radius);
    const V end = sums.frame.reach(z);
    for (V offset = min(error, end); any(wanted && offset <= end); offset = offset * V(kGrowth)) {
      const M is_probed = wanted && offset <= end;
      const X point = select(is_probed, mad(ray, offset / distance, z), z);
      const Sample<X> t = sample(sums.plain, point, V(0));
      wanted = wanted && (!is_probed || rough_abs(t.f[0]) <= sums.precision.noise * t.s);
    }
    return wanted;
  }

  // Beside a node S is small, and so is the error disc of a root that clings to it. But if f is
  // noise just outside that disc, the slope is noise too, and a rounding could put the root
  // anywhere.
  GPULIN_OUTLINE static M is_adrift(const Sums& sums, X z, V error, M wanted) {
    if (!any(wanted)) return wanted;
    // Tuned: at this many error radii, a true slope has lifted f out of the noise.
    constexpr int kRadii = 4;
    const V outside = V(kRadii) * mad(rough_abs(z), V(FormatOf<V>::eps), error);
    const Sample<X> t = sample(sums.plain, z + X(V(0), select(wanted, outside, V(0))), V(0));
    return wanted && rough_abs(t.f[0]) <= sums.precision.noise * t.s;
  }

  // Positive where the root that z rounds lies to the right of z.
  GPULIN_OUTLINE static V side_of_root(const Sums& sums, X z) {
    const PreciseValue<V> value = evaluate_precisely(sums.precise.tables, z);
    const X f = rounded(value.f[0]), slope = rounded(value.f[1]);
    return -(f * unit_scale(rough_abs(f)) * conj(slope * unit_scale(rough_abs(slope)))).re;
  }

  // The backward error of z, which counts as known to within `blur`, or NaN where it fails.
  GPULIN_OUTLINE V backward_error(const Sums& sums, X z, V blur, const Sample<X>& t,
                                  M wanted) const {
    const V rounding = V(kPointRoundings) * blur;
    const V allowed = sums.precision.eps * constant<V>(kAcceptedError * n) * t.s;
    V f = magnitude_of(t.f[0]), slope = rough_abs(t.f[1]),
      cancellation = V(FormatOf<V>::eps) * t.cancellation;
    const auto passes = [&] {
      return f + cancellation <= mad(rounding * V(kSlopeCredit), slope, allowed);
    };
    const M is_unclear = wanted && !(passes() && sums.plain.is_stable);
    if (any(is_unclear)) {
      const PreciseValue<V> value = evaluate_precisely(sums.precise.tables, z);
      const V scale = power_of_two(value.exponent - t.exponent);
      f = select(is_unclear, modulus(rounded(value.f[0])) * scale, f);
      slope = select(is_unclear, rough_abs(rounded(value.f[1])) * scale, slope);
      cancellation = select(is_unclear, V(0), cancellation);
    }
    const V excess = f - rounding * slope;
    const M is_good = passes() && is_finite(allowed + slope) && is_finite(z);
    return select(is_good, select(excess > V(0), excess / t.s, V(0)), not_a_number<V>());
  }

  // Whether f vanishes at a double root, as far as doubled arithmetic can tell.
  GPULIN_FN static M is_double_root(const Sums& sums, X z, V noise) {
    const PreciseValue<V> value = evaluate_precisely(sums.precise.tables, z);
    const V rounding =
        value.level(1) + rough_log2(rough_abs(z) * V(kDoubleRootRoundings * FormatOf<V>::eps));
    return !is_nonzero(rounded(value.f[0])) || value.level(0) <= max(noise, rounding);
  }

  // Fills results[i], and returns the lanes in which that root passes or is left out.
  GPULIN_OUTLINE M assess(const Sums& sums, int i, M used) const {
    const Precision<V>& precision = sums.precision;
    const Candidate& c = candidates[i];
    const M is_known = c.multiplicity == V(0), is_double = used && c.multiplicity == V(2);
    X z = select(used, c.z, sums.frame.centre);
    Sample<X> t = sample(sums.plain, z, precision.noise);
    const V s_level = rough_log2(t.s) + t.exponent;
    const V noise =
        rough_log2((t.s + t.cancellation) * constant<V>(n)) + t.exponent + V(kPreciseNoise);
    const V blur = select(is_known || is_double, V(0), rough_exp2(noise - c.slope));
    M is_good = V(kSeparation) * mad(rough_abs(z), V(FormatOf<V>::eps), blur) < c.gap;
    if (any(is_double)) is_good = is_good && (!is_double || is_double_root(sums, z, noise));
    const M is_movable = used && !is_known && t.s != V(0);
    const V reach = radius(sums, c, s_level + rough_log2(precision.noise), is_movable);
    const V error = select(is_movable, reach, V(0)) + blur;

    const M is_loose = is_movable && is_good && sums.leading_is_noise && error > c.gap;
    const M is_kept = used && !escapes(sums, z, error, is_loose);
    results[i].is_kept = is_kept;
    if (!any(is_kept)) return true;

    // A real or imaginary part that is below the accuracy of the whole is noise, and becomes zero.
    // Tuned: relative to |z| and to the gap, both are far enough below a rounding to fail no test.
    constexpr double kNegligiblePart = 0x1p-62, kLargestChange = 0x1p-60;
    const V floor = min(max(blur, rough_abs(z) * V(kNegligiblePart)), c.gap * V(kLargestChange));
    const auto cleaned = [&](V x) { return select(abs(x) <= floor && !is_known, V(0), x); };
    z = X(cleaned(z.re), cleaned(z.im));
    is_good = (is_good || is_known) && !t.on_pole && V(kSeparation) * error * t.nearest_pole < V(1);
    const M is_stored = round_and_test(sums, i, z, error, t, is_kept, is_movable);
    return !is_kept || (is_good && is_stored);
  }

  // Rounds root i, which lies at z, to the data's type, and stores it. Returns the lanes in which
  // the rounded value passes. t is the sample at the candidate.
  GPULIN_FN M round_and_test(const Sums& sums, int i, X z, V error, Sample<X>& t, M is_kept,
                             M is_movable) const {
    const Precision<V>& precision = sums.precision;
    const Candidate& c = candidates[i];
    const M is_known = c.multiplicity == V(0);
    const X nearest(precision.round(z.re), precision.round(z.im));
    const M has_moved = is_kept && is_nonzero(nearest - c.z);
    const M may_drift = is_kept && is_movable && (sums.leading_is_noise || sums.is_dithered);
    const M drifts = is_adrift(sums, z, error, may_drift && error < c.gap);
    // A slope that comes from dithering must not excuse a residual, so such a root leaves its node.
    const M lacks_slope = drifts && sums.is_dithered && rough_abs(z) > precision.underflow;
    V side = z.re - nearest.re;
    const M needs_side = lacks_slope && side == V(0);
    if (any(needs_side)) side = select(needs_side, side_of_root(sums, z), side);
    X shown = nearest;
    V residual(0);
    M is_tested = is_kept && (!is_known || has_moved);
    for (int attempt = 0; attempt < kRoundingAttempts && any(is_tested); ++attempt) {
      const V ulp = with_sign_of(precision.eps * power_of_two(exponent_of(abs(z.re))), side);
      shown.re = select(is_tested, precision.round(mad(ulp, V(ulps_aside(attempt)), nearest.re)),
                        shown.re);
      if (attempt || any(has_moved)) t = sample(sums.plain, select(is_tested, shown, z), V(0));
      const V slack = select(lacks_slope, V(0), precision.rounding_of(shown));
      residual = select(is_tested, backward_error(sums, shown, slack, t, is_tested), residual);
      is_tested = is_tested && !(residual >= V(0));
    }
    const V rounding = select(is_known, precision.eps * rough_abs(z), precision.rounding_of(z));
    const V total =
        select(drifts, sums.frame.reach(z), error) + rounding + abs(shown.re - nearest.re);
    // Tuned: a change of `rest` by two ulps survives its rounding, and shows real_in the side of
    // the node.
    constexpr int kNudge = 2;
    const V rest = z.re - shown.re;
    const V nudge =
        select(needs_side, with_sign_of(V(kNudge) * precision.eps * abs(rest), side), V(0));
    results[i].root = {shown, total, residual, rest + nudge};
    return !is_tested && is_finite(precision.round(total));
  }

  // Returns those of the lanes `wanted` that pass.
  GPULIN_FN M run(const Sums& sums, V degree, M wanted) {
    wanted = collect(sums, degree, wanted);
    for (int i = 0; i < most && any(wanted); ++i)
      wanted = wanted && assess(sums, i, wanted && constant<V>(i) < count);
    return wanted;
  }
};

}  // namespace GPULIN_NAMESPACE
