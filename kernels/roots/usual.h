// A group of sums in the working precision, and the approximations to their roots. The *usual* sum
// has no known zeros and no faint leading coefficient. iteration.h adds what the others need.
// answer.h says what the call holds.
#pragma once
#include "aberth.h"
#include "answer.h"
#include "known_zeros.h"

namespace GPULIN_NAMESPACE {

// The eigenvalues that a pencil has proposed, as values of x.
template <class K>
struct Proposals {
  using V = RealOf<K>;
  Cursor<V> alphas, betas;
  Complex<V> centre;
  V width;

  GPULIN_FN Proposals(const Call& call, Rows rows, Complex<V> centre)
      : alphas(RootsIo::in(call).alpha, rows),
        betas(RootsIo::in(call).beta, rows),
        centre(centre),
        width(real(Cursor<V, double>(RootsIo::in(call).parameters, rows).template get<K>(1))) {}

  GPULIN_FN Approximation<V> operator[](int i) const {
    const Complex<V> y = alphas.template get<Complex<V>>(i) * (V(1) / betas.template get<V>(i));
    return {mad(y, width, centre), false, y.im == V(0)};
  }
};

// All that the test of a root needs.
template <class K>
struct UsualSum : FramedSum<K> {
  using V = RealOf<K>;
  using M = MaskOf<V>;
  using X = Complex<V>;
  using FramedSum<K>::frame, FramedSum<K>::tables;
  static constexpr bool kHasKnownZeros = false;

  int n;
  V degree;

  GPULIN_FN UsualSum(const Call& call, Arena& arena)
      : FramedSum<K>(call, arena), n(SumIo::sizes(call).degree) {}

  GPULIN_FN const Tables<Plain<K>>& function() const { return tables; }
  GPULIN_FN M is_stable() const { return tables.is_stable; }

  // Returns the lanes that plain arithmetic can handle. T is the type of the numbers in memory.
  template <class T>
  GPULIN_FN M load_any(const Call& call, Rows rows) {
    this->template load_in_frame<T>(call, rows);
    degree = tables.degree();
    const M resolves =
        rough_abs(frame.centre) * V(kFewestNumbers * FormatOf<V>::eps) < frame.radius;
    return tables.in_range && degree >= V(0) && resolves;
  }

  // Returns those of them that surely have no known zeros.
  template <class T>
  GPULIN_FN M load(const Call& call, Rows rows) {
    const M in_range = load_any<T>(call, rows);
    return in_range && degree > V(0) && !KnownZeros<K>::are_possible(tables);
  }

  // The lanes whose leading coefficient is far below the rest, as it is for smooth samples and
  // raised degrees. Their roots lie far from any start here, and rounding may hide them.
  GPULIN_FN M has_faint_leading() const {
    // Tuned: this many radii away, any leading term that is not faint outweighs the next one.
    constexpr float kFar = 0x1p16f;
    const V faint(kFaintLeading), far(kFar);
    M is_faint = false;
    int addends = 0;
    GPULIN_FOR_SHAPE (int i = 0; i < tables.count; ++i) {
      const TermSpec s = tables.spec(i);
      addends += is_weighted(s.kind) ? 2 : s.size > 1;
      if (traits_of(s.kind).has_comparable_members)
        is_faint =
            is_faint || (tables.heads[i].degree == degree && tables.heads[i].leading < faint);
    }
    if (addends > 1) {  // otherwise nothing can cancel; a weighted basis can cancel by itself
      const Sample<X> t = sample(tables, frame.centre + X(V(0), frame.radius * far), V(0));
      is_faint = is_faint || rough_abs(t.f[0]) < faint * t.s;
    }
    return is_faint && degree > V(0);
  }

  GPULIN_FN Triage<V> triage(M wanted) const { return {wanted && !has_faint_leading(), false}; }
};

template <class K>
struct UsualIteration : UsualSum<K> {
  using V = RealOf<K>;
  using M = MaskOf<V>;
  using X = Complex<V>;
  using UsualSum<K>::frame, UsualSum<K>::n, UsualSum<K>::tables;

  View<Approximation<V>> values;

  GPULIN_FN UsualIteration(const Call& call, Arena& arena)
      : UsualSum<K>(call, arena), values(arena.take<Approximation<V>>(n)) {}

  GPULIN_FN const Tables<Plain<K>>& rough_function() const { return tables; }

  // A sum of many fractions has about one root beside each pole, and from a ring the iteration
  // would take a sweep for each.
  static constexpr int kFewestRatios = 5;  // Tuned: with fewer, a ring is as quick
  GPULIN_FN bool follows_poles() const { return tables.ratios() >= kFewestRatios; }

  // Solves the denominators, roughly, and starts a value beside each pole in the lanes `wanted`.
  GPULIN_OUTLINE void start_at_poles(V count, M wanted) const {
    constexpr int kSweeps = 12;  // Tuned: few, because a start needs only a rough pole
    // Tuned: the offset of a start from its pole, in units of the poles' spacing. It is small
    // enough to stay with that pole, and differs for each, since poles may be shared and roots
    // complex.
    constexpr double kAlong = 0.02, kAcross = 0.1;
    // Tuned: poles within so many roundings of each other are one, and give no spacing.
    constexpr int kLeastSpread = 16;
    Tables<Plain<K>> denominator = tables;
    int started = 0;
    GPULIN_FOR_SHAPE (int i = 0; i < tables.count; ++i) {
      if (tables.spec(i).role != kDenominator) continue;
      const int poles = min(tables.spec(i).size - 1, n - started);
      denominator.only = i;
      aberth(denominator, values + started, poles, frame.radius, kSweeps);
      started += poles;
    }
    V spread(0);  // far below the frame's radius for poles at Unix times
    for (int j = 0; j < started; ++j) {
      const M moves = wanted && constant<V>(j) < count;
      values[j].z = select(moves && !is_finite(values[j].z), frame.centre, values[j].z);
      spread = select(moves, max(spread, rough_abs(values[j].z - values[0].z)), spread);
    }
    for (int j = 0; j < started; ++j) {
      const X pole = values[j].z;
      const X offset(constant<V>(kAlong * (j + 1) / n), constant<V>(j % 2 ? kAcross : -kAcross));
      const V reach = frame.reach(pole);
      const M is_narrow = spread < reach && spread > reach * V(kLeastSpread * FormatOf<V>::eps);
      const M moves = wanted && constant<V>(j) < count;
      const X z = mad(offset, select(is_narrow, spread, reach) / constant<V>(n), pole);
      values[j] = {select(moves, z, pole), moves, false};
    }
  }

  // The values and slopes at -1, 0 and 1 of the frame give the coefficients that a formula needs.
  GPULIN_OUTLINE void start_from_samples(M wanted) const {
    ValueAndSlope<V> f[3];
    for (int k = 0; k < 3; ++k) {
      evaluate<false>(tables, frame.centre + frame.radius * constant<V>(k - 1), f[k]);
      f[k][1] = f[k][1] * frame.radius;
    }
    const V half(0.5);
    const X even = (f[2][0] + f[0][0]) * half - f[1][0];  // the coefficients of y^2 and y^4
    const X top = n == 4 ? ((f[2][1] - f[0][1]) * V(0.25) - even) : constant<X>(0);
    const X coef[] = {f[1][0], f[1][1], even - top, (f[2][0] - f[0][0]) * half - f[1][1], top};
    start_by_formula(n, coef, frame.centre, frame.radius, wanted, values);
  }

  // Starts `count` values, which the known zeros must then join.
  GPULIN_OUTLINE void start(const Call& call, V count, M wanted, M guessed) const {
    const Complex<float>* ring = row_of<Complex<float>>(RootsIo::in(call).starts, 0);
    const int interpolant = leading_interpolant(tables, n);
    for (int i = 0; i < n; ++i) {
      const X y(V(ring[i].re), V(ring[i].im));
      X z = interpolant < 0 ? mad(y, frame.radius, frame.centre)
                            : between_nodes(tables, interpolant, i);
      if (any(guessed)) z = nudged(values[i].z, y, frame, guessed, z);
      const M used = constant<V>(i) < count;
      values[i] = {select(used, z, far_away<V>()), wanted && used && !guessed, false};
    }
    const M is_full = wanted && !guessed && count == constant<V>(n);
    if constexpr (kFixedDegree <= kMostClosedForm)
      if (has_closed_form(n) && any(is_full)) start_from_samples(is_full);
    if constexpr (!kFixedPolynomials || kFixedPolynomials >= 2 * kFewestRatios)
      if (any(wanted && !guessed) && follows_poles()) start_at_poles(count, wanted && !guessed);
    for (int i = 0; i < n && any(guessed); ++i) values[i].moving = wanted && constant<V>(i) < count;
  }

  GPULIN_FN void start(const Call& call, M wanted, M guessed) const {
    start(call, this->degree, wanted, guessed);
  }
};

}  // namespace GPULIN_NAMESPACE
