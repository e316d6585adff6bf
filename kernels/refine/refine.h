// The stage after polish.h, for what the working precision cannot settle: smooth samples, raised
// degrees, tangencies and clusters. It takes the same call, on pending problems, one in each lane.
//
// newton_form.h proposes values, unless the last stage left some. precise.h makes them the roots of
// the data as given, and assess.h decides. What still fails stays pending, for the rescue.
#pragma once

#include "../roots/answer.h"
#include "assess.h"
#include "newton_form.h"

namespace GPULIN_NAMESPACE {

// K is the coefficients' type over lanes of double, whichever type they have in memory.
template <class K>
struct RefineStep {
  using V = RealOf<K>;
  using M = MaskOf<V>;
  using X = Complex<V>;
  Iteration<K> plain;
  PreciseIteration<K> precise;
  NewtonForm<K> form;
  Assessment<K> assessment;
  Precision<V> precision;
  int n;

  GPULIN_FN RefineStep(const Call& call, Arena& arena, Team)
      : plain(call, arena), precise(call, arena), form(call, arena), assessment(call, arena) {
    n = SumIo::sizes(call).degree;
    plain.tables.aligns_late = true;
    precision.is_single = call.type == kFloat32 || call.type == kComplex64;
    precision.eps = V(precision.is_single ? Format<float>::eps : Format<double>::eps);
    precision.noise = precision.eps * constant<V>(kNoisePerCoefficient * (n + 1));
  }

  template <class T>
  GPULIN_FN M load(const Call& call, Rows rows) {
    const M in_range = plain.template load<T>(call, rows);
    if (any(in_range)) load_sum<DoubledOf<K>, T>(precise.tables, call, rows, precise.built);
    precision.underflow = underflow_of<T>(plain.tables, plain.frame.radius);
    return in_range && plain.degree > V(0);
  }

  // The values that the last stage left. Returns the lanes that have them all.
  template <class T>
  GPULIN_FN M load_hints(const Call& call, Rows rows) const {
    V count(0);
    for (int l = 0; l < Lanes<V>::width; ++l)
      set_lane(count, l, *row_of<int>(AnswerIo::out(call).count, rows[l]) * 1.0);
    const M is_hinted = count == plain.degree;
    const Cursor<V, T> hints(AnswerIo::out(call).values, rows);
    for (int i = 0; i < n && any(is_hinted); ++i) plain.values[i].z = hints.template get<X>(i);
    return is_hinted;
  }

  // How the leading coefficient compares with its own S, as seen from a point so far away that no
  // other term counts.
  struct Leading {
    M is_noise, is_zero;
    V s_level;  // of its S, as the coefficient of a polynomial of magnitude 1 on the frame
  };
  GPULIN_OUTLINE Leading examine_leading() const {
    // Tuned: that point is 2^kFar radii away, so that the other terms lie below kZeroLeading.
    constexpr double kFar = 100;
    // Tuned: below this level, relative to its S, the coefficient counts as zero, because the roots
    // that it leads could not be told apart. It lies well below what dithering leaves.
    constexpr int kZeroLeading = kDither - 12;
    const X far = plain.frame.centre + plain.frame.radius * power_of_two(V(kFar));
    const Sample<X> t = sample(plain.tables, far, V(0));
    const V s_level = rough_log2(t.s) + t.exponent;
    Leading leading{rough_abs(t.f[0]) <= precision.noise * t.s, false,
                    s_level - V(kFar + 1) * plain.degree};
    if (any(leading.is_noise))
      leading.is_zero = leading.is_noise && evaluate_precisely(precise.tables, far).level(0) <
                                                s_level + V(kZeroLeading);
    return leading;
  }

  // Those of the lanes `wanted` in which f stands clear of the noise somewhere. The rescue decides
  // whether the others are the zero function.
  GPULIN_OUTLINE M is_nonzero_function(M wanted) const {
    // Tuned: the first probe is at no special place in the frame, and off the axis by kAcross / n.
    constexpr double kAlong = 0.137, kAcross = 0.5;
    // Tuned: a margin over the rescue's test for the zero function, which rounds differently.
    constexpr int kAboveNoise = 2;
    const int interpolant = leading_interpolant(plain.tables, n);
    M unknown = wanted;
    for (int k = -1; k < (interpolant < 0 ? 0 : n + 1) && any(unknown); ++k) {
      const X z = k < 0 ? mad(X(V(kAlong), V(kAcross / n)), plain.frame.radius, plain.frame.centre)
                        : X(plain.tables.entries[plain.tables.spec(interpolant).first + k].node.hi);
      const Sample<X> t = sample(plain.tables, z, V(0));
      unknown = unknown && !(rough_abs(t.f[0]) > V(kAboveNoise) * precision.noise * t.s);
    }
    return wanted && !unknown;
  }

  // Where the weights of an interpolant span many bits, most of its roots cling to its nodes.
  GPULIN_FN M follows_nodes() const {
    constexpr int kWideSpan = 100;  // Tuned: about the bits of doubled arithmetic
    const int interpolant = leading_interpolant(plain.tables, n);
    if (interpolant < 0) return false;
    const View<V> exponents = plain.tables.exponents + plain.tables.spec(interpolant).first;
    V least = exponents[0], largest = least;
    for (int j = 1; j <= n; ++j)
      least = min(least, exponents[j]), largest = max(largest, exponents[j]);
    return largest - least > V(kWideSpan);
  }

  GPULIN_FN void build_form(const Call& call, Rows rows, M is_dithered) {
    if (precision.is_single)
      form.template take_samples<float>(call, rows, precise.tables, plain.frame, is_dithered);
    else
      form.template take_samples<double>(call, rows, precise.tables, plain.frame, is_dithered);
    form.eliminate(plain.degree);
  }

  // A sum of many fractions cancels too much for Newton's form, and float32 may not separate its
  // poles. So its hints are made here.
  GPULIN_OUTLINE void hint_from_poles(const Call& call, M wanted) const {
    plain.start(call, wanted, false);
    aberth(plain.tables, plain.values, n, plain.frame.radius, most_sweeps(n));
  }

  // Finds all the roots in the lanes `wanted`, if there are `degree`, and returns those that pass.
  // The form must be built for the lanes without hints.
  GPULIN_OUTLINE M attempt(const Call& call, Rows rows, const Leading& leading, V degree, M wanted,
                           M is_hinted, M is_dithered) {
    const View<Approximation<V>> values = plain.values;
    const M is_proposed = wanted && !is_hinted && form.is_sound;
    wanted = wanted && plain.known.count <= degree;
    plain.start(call, degree, is_proposed, is_hinted);
    if (any(is_proposed)) {
      form.truncate(degree);
      form.start(values, plain.frame, degree,
                 is_proposed && (!follows_nodes() || degree < plain.degree));
    }
    plain.known.replace_nearest(values, n, degree);
    if (any(is_proposed)) aberth(form, values, n, plain.frame.radius, most_sweeps(n));
    for (int i = 0; i < n; ++i) {
      const M is_known = constant<V>(i) < plain.known.count;
      const X spare = mad(X(V(i + 1), V(n - i)), plain.frame.radius / V(n), plain.frame.centre);
      const X z = select(is_finite(values[i].z), values[i].z, spare);
      const M moves = wanted && !is_known && constant<V>(i) < degree;
      precise.values[i] = {z, far_away<V>(), V(0), select(is_known, V(0), V(1)), V(0), moves};
    }
    wanted = wanted && !precise.iterate(plain.frame);
    if (!any(wanted)) return wanted;
    const M passed = assessment.run(
        {plain.tables, precise, plain.frame, precision, leading.is_noise, is_dithered}, degree,
        wanted);
    for (int l = 0; l < rows.count; ++l)
      if (lane(passed, l))
        precision.is_single ? store<float>(call, rows[l], l) : store<double>(call, rows[l], l);
    return passed;
  }

  template <class T>
  GPULIN_FN void store(const Call& call, int row, int l) const {
    Answer<T> answer(call, row);
    for (int i = 0, count = int(lane(assessment.count, l)); i < count; ++i) {
      if (!lane(assessment.results[i].is_kept, l)) continue;
      const Root<V>& r = assessment.results[i].root;
      const auto of = [&](const V& x) { return T(from_lane(x, l)); };
      typename Answer<T>::Root root{
          {of(r.z.re), of(r.z.im)}, of(r.error), of(r.backward_error), of(r.rest)};
      answer.insert(root);
      root.z = conj(root.z);
      if (assessment.kPaired && from_lane(assessment.candidates[i].z.im, l) != 0)
        answer.insert(root);
    }
    answer.close(kOk, kByRefinement);
  }

  GPULIN_FN void run(const Call& call, Rows rows) {
    const bool is_single = precision.is_single;
    M wanted = is_single ? load<float>(call, rows) : load<double>(call, rows);
    if (!any(wanted)) return;
    const Leading leading = examine_leading();
    wanted = wanted && (!leading.is_noise || is_nonzero_function(wanted && leading.is_noise));
    M is_hinted = wanted && !leading.is_noise;
    if (plain.follows_poles())
      hint_from_poles(call, is_hinted);
    else
      is_hinted =
          is_hinted && (is_single ? load_hints<float>(call, rows) : load_hints<double>(call, rows));

    // First try the data as they are. A degree drops exactly only if the residuals are zero, and
    // are also small beside the leading coefficient's S, which dominates far from the frame. The
    // new leading coefficient must not be faint as well, or the evaluation could not resolve its
    // roots.
    form.is_sound = false;
    V degree = plain.degree;
    if (any(wanted && !is_hinted)) {
      build_form(call, rows, false);
      // Tuned: the least levels of that S and of the new leading term, relative to the largest
      // sample. Higher ones dither more data whose degree drops exactly.
      constexpr int kLeastS = -34, kLeastLeading = -30;
      const M is_exact = leading.is_zero && leading.s_level > form.level + V(kLeastS) &&
                         form.exact_leading > V(kLeastLeading);
      degree = select(is_exact, form.exact_degree, degree);
    }
    const M is_tried = wanted && (!leading.is_zero || degree < plain.degree);
    const M passed =
        any(is_tried) ? attempt(call, rows, leading, degree, is_tried, is_hinted, false) : M(false);
    for (int l = 0; l < rows.count; ++l) {
      if (!lane(is_tried && !passed, l)) continue;
      const int count = int(lane(degree, l));
      is_single ? leave_pending<float>(call, rows[l], precise.values, l, count)
                : leave_pending<double>(call, rows[l], precise.values, l, count);
    }

    // The rescue keeps exact multiple roots exact, and is quick enough at a low degree.
    const M is_quick = is_tried && plain.degree <= V(kHighestExactDegree) && !follows_nodes();
    // What fails among many fractions is near a pole, and dithering cannot mend that.
    const M left = wanted && !passed && !is_quick && !(is_hinted && M(plain.follows_poles()));
    if (!any(left)) return;
    precise.tables.dither(left);
    build_form(call, rows, left);
    attempt(call, rows, leading, plain.degree, left, false, left);
  }
};

}  // namespace GPULIN_NAMESPACE
