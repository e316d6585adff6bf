// Evaluates each polynomial in its own basis, and a sum as its numerator t = sum p_i prod q_j.
//
// Nothing is divided by x - node or by a denominator, so nodes and poles need no care.
// The twin in JAX is gpulin/_bases/.
#pragma once

#include "bases.h"
#include "series.h"

namespace GPULIN_NAMESPACE {

template <class A, class Values, class Sensitivities>
struct Evaluator {
  using V = typename A::V;
  using K = typename A::K;
  using X = typename A::X;
  using R = typename A::R;
  using Result = Part<A, Values, Sensitivities>;
  using Sum = Tables<typename A::Stored>;
  using Entry = typename Sum::Entry;
  using Magnitudes = typename Sum::Magnitudes;
  Result part, total;  // one polynomial, and the numerator of the sum so far
  Result multiplier,
      last_denominator;  // the first is the product of earlier denominators or factors
  Values p, q;  // the current member of a basis, and the one before it or a partial product

  // Tuned: the steps between checks of the range, which trade time against overflows.
  static constexpr int kScaledPeriod = 4, kUnscaledPeriod = 8;
  // Tuned: values are rescaled beyond this, about the eighth root of the largest number. That is
  // seldom, and leaves room to grow until the next check.
  static constexpr float kLarge = kHas64Bits<V> ? 0x1p127f : 0x1p15f;

  // Scaled arithmetic takes a power of two out every few steps. An overflow between two checks ends
  // in NaN. With `watch_members`, so does a member that underflows, since it might have grown back.
  // Unscaled arithmetic only turns an underflow into NaN, or leaves it to show in S.
  GPULIN_FN void keep_in_range(int step, bool watch_members) {
    if constexpr (A::kExtended) {
      stop_if_interrupted();
    } else if constexpr (!A::kScaled) {
      const V floor(FormatOf<V>::safe_least);
      if (part.s.size() && watch_members)
        part.s[0] = select(quick_abs(p[0]) + quick_abs(q[0]) < floor, not_a_number<V>(), part.s[0]);
      if (part.s.size() || step % kUnscaledPeriod != kUnscaledPeriod - 1) return;
      const V all = quick_abs(p[0]) + quick_abs(part.f[0]);
      part.f[0] = select(all < floor, X(not_a_number<V>()), part.f[0]);
    } else {
      if (step % kScaledPeriod != kScaledPeriod - 1) return;
      using F = FormatOf<V>;
      const V large(kLarge), small(1 / kLarge);
      const V members = quick_abs(p[0]) + quick_abs(q[0]), all = members + quick_abs(part.f[0]);
      const V watched = watch_members ? members : all;
      if (!any(all > large || watched < small)) return;
      // On a node the values can all vanish, and the slopes must not overflow for their sake.
      const V alive = mad(quick_abs(p[1]), V(F::eps), members);
      const V whole = mad(quick_abs(part.f[1]), V(F::eps), alive + quick_abs(part.f[0]));
      const V shift = select(all > large || all < small, exponent_of(whole), V(0));
      part.shift_exponent(shift);
      scale_by(p, power_of_two(-shift)), scale_by(q, power_of_two(-shift));
      const MaskOf<V> lost = (watch_members ? alive : whole) < V(F::safe_least);
      if (part.s.size()) part.s[0] = select(lost, not_a_number<V>(), part.s[0]);
    }
  }

  // Horner's rule. In plain arithmetic `scaled_one` is the product of the rescalings so far.
  template <class N>
  GPULIN_FN void monomial(N n, View<K> c, const Magnitudes& magnitude, const X& z) {
    const R radius = part.s.size() ? magnitude_of(z) : constant<R>(0);
    R scaled_one = constant<R>(1);
    GPULIN_FOR_SHAPE (int j = n; j >= 0; --j) {
      if constexpr (A::kExtended) stop_if_interrupted();
      GPULIN_FOR_TERMS (int k = part.f.size() - 1; k > 0; --k)
        part.f[k] = mad(part.f[k], z, part.f[k - 1]);
      GPULIN_FOR_TERMS (int k = part.s.size() - 1; k > 0; --k)
        part.s[k] = mad(part.s[k], radius, part.s[k - 1]);
      if constexpr (!A::kScaled) {
        part.f[0] = mad(part.f[0], z, c[j]);
        if (part.s.size()) part.s[0] = mad(part.s[0], radius, magnitude[j]);
      } else {
        part.f[0] = mad(part.f[0], z, c[j] * scaled_one);
        if (part.s.size()) part.s[0] = mad(part.s[0], radius, magnitude[j] * scaled_one);
        if (j % kScaledPeriod != kScaledPeriod - 1) continue;
        const V all = part.s.size() ? part.s[0] : quick_abs(part.f[0]);
        const MaskOf<V> large = all > V(kLarge);
        if (!any(large)) continue;
        const V shift = select(large, exponent_of(all), V(0));
        part.shift_exponent(shift), scaled_one = scaled_one * power_of_two(-shift);
      }
    }
  }

  template <class N>
  GPULIN_FN void recurrence(N n, View<Entry> entry, View<K> c, const Magnitudes& magnitude,
                            const X& z) {
    part.add_member(p, c[0], magnitude[0]);
    GPULIN_FOR_SHAPE (int j = 0; j < n; ++j) {
      const Entry& e = entry[j];
      const X factor = e.node.to(z) * e.slope;
      GPULIN_FOR_TERMS (int k = 0, end = p.size(); k < end; ++k) {
        q[k] = mad(p[k], factor, q[k] * e.back);
        if (k) q[k] = mad(p[k - 1], e.slope, q[k]);
      }
      swap(p, q);
      part.add_member(p, c[j + 1], magnitude[j + 1]);
      keep_in_range(j, true);
    }
  }

  // Clenshaw's recurrence takes fewer operations, but never forms the members that S is made of.
  // Until the last line, derivatives are with respect to `factor`, which is 2 u on [-1, 1].
  template <class N>
  GPULIN_FN void clenshaw(N n, View<K> c, const X& factor, const K& slope) {
    const auto step = [&](const Values& last, Values& older, const X& by, const K& coefficient) {
      older[1] = mad(last[1], by, last[0] - older[1]);
      older[0] = mad(last[0], by, -older[0] + coefficient);
    };
    p[0] = X(c[n]);
    GPULIN_FOR_SHAPE (int j = n - 1; j > 1; j -= 2)
      step(p, q, factor, c[j]), step(q, p, factor, c[j - 1]);
    if (n % 2 == 0) step(p, q, factor, c[1]), swap(p, q);
    const V half = constant<V>(0.5);
    part.f[0] = mad(p[0], factor * half, -q[0] + c[0]);
    part.f[1] = mad(mad(p[1], factor, p[0]), half, -q[1]) * slope;
  }

  // T[j + 1] = 2 u T[j] - T[j - 1] has the same factor at every step but the first.
  template <class N>
  GPULIN_FN void chebyshev(N n, View<Entry> entry, View<K> c, const Magnitudes& magnitude,
                           const X& z) {
    const K slope = entry[1].slope;
    const X factor = entry[1].node.to(z) * slope;
    if (!A::kScaled && !part.s.size()) return clenshaw(n, c, factor, slope);
    q[0] = factor * constant<V>(0.5), q[1] = X(slope * constant<V>(0.5));  // T[-1] = T[1]
    part.add_member(p, c[0], magnitude[0]);
    GPULIN_FOR_SHAPE (int j = 0; j < n; ++j) {
      q[1] = mad(p[1], factor, mad(p[0], slope, -q[1]));
      q[0] = mad(p[0], factor, -q[0]);
      swap(p, q);
      part.add_member(p, c[j + 1], magnitude[j + 1]);
      keep_in_range(j, false);
    }
  }

  GPULIN_FN void times_factor(const X& factor, const K& slope) {
    times_linear(part.f, factor, slope);
    if (part.s.size()) times_linear(part.s, magnitude_of(factor), magnitude_of(slope));
  }

  template <class N>
  GPULIN_FN void bernstein(N n, View<Entry> entry, const K& unit, View<K> c,
                           const Magnitudes& magnitude, const X& z) {
    const X t = entry[0].node.to(z) * unit, complement = -(entry[n].node.to(z) * unit);
    part.add_member(p, c[0], magnitude[0]);
    GPULIN_FOR_SHAPE (int j = 1; j <= n; ++j) {
      times_factor(complement, -unit);
      times_linear(p, t, unit);
      part.add_member(p, c[j], magnitude[j]);
      keep_in_range(j, false);
    }
  }

  // p is the product of the factors so far. For Hermite data q is p times the first terms of the
  // node's series, and Horner's rule on f runs through the node's derivatives, highest first.
  template <bool kIsLagrange, class I>
  GPULIN_FN void interpolant(const Sum& tables, I which, View<Entry> entry, const K& unit,
                             View<K> c, const Magnitudes& magnitude, const X& z) {
    const TermSpec s = tables.spec(which);
    GPULIN_FOR_SHAPE (int i = 0, at = 0; i < s.nodes; ++i) {
      const int data = kIsLagrange ? 1 : tables.data_at(s, i);
      const X factor = entry[at].node.to(z) * unit;
      GPULIN_FOR_SHAPE (int l = 0; l < data; ++l) {
        if (l) {
          add_multiple(q, p, entry[at + l].slope);
        } else {
          GPULIN_FOR_TERMS (int k = 0, end = p.size(); k < end; ++k) q[k] = p[k];
        }
        times_factor(factor, unit);
        part.add_member(q, c[at + data - 1 - l], magnitude[at + data - 1 - l]);
        times_linear(p, factor, unit);
        keep_in_range(at + l, false);
      }
      at += data;
    }
  }

  // Leaves polynomial i in `part`. Plain arithmetic must be inlined to stay in registers, and
  // inlining extended arithmetic only multiplies the time to compile it.
  template <class I>
  GPULIN_FN void polynomial(const Sum& tables, I i, const X& z) {
    if constexpr (A::kExtended)
      outlined(tables, i, z);
    else
      inlined(tables, i, z);
  }
  GPULIN_OUTLINE void outlined(const Sum& tables, int i, const X& z) { inlined(tables, i, z); }

  template <class I>
  GPULIN_FN void inlined(const Sum& tables, I i, const X& z) {
    const TermSpec s = tables.spec(i);
    const auto& head = tables.heads[i];
    const auto& basis = tables.bases[i];
    const View<Entry> entry = tables.entries + s.first;
    const View<K> c = tables.coef + s.first;
    const Magnitudes magnitude = tables.magnitudes + s.first;
    const X zero = constant<X>(0);
    const auto n = tables.layout.grade(i);
    fill(part.f, zero, zero), fill(p, constant<X>(1), zero), fill(q, zero, zero);
    part.cancellation = constant<R>(0), part.exponent = head.exponent;
    fill(part.s, part.cancellation, part.cancellation);
    switch (scheme_of(s.kind)) {
      case Scheme::kPowers:
        if constexpr (kMayHave<I, Scheme::kPowers>) monomial(n, c, magnitude, z);
        break;
      case Scheme::kThreeTerm:
        if constexpr (kMayHave<I, Scheme::kThreeTerm> && !A::kExtended)
          if (s.kind == Kind::kChebyshev && n > 1) {
            chebyshev(n, entry, c, magnitude, z);
            break;
          }
        [[fallthrough]];
      case Scheme::kNewton:
        if constexpr (kMayHave<I, Scheme::kThreeTerm> || kMayHave<I, Scheme::kNewton>)
          recurrence(n, entry, c, magnitude, z);
        break;
      case Scheme::kBernstein:
        if constexpr (kMayHave<I, Scheme::kBernstein>)
          bernstein(n, entry, basis.unit, c, magnitude, z);
        break;
      case Scheme::kBarycentric:
        if constexpr (kMayHave<I, Scheme::kBarycentric>) {
          if (s.kind == Kind::kLagrange && !A::kExtended)
            interpolant<true>(tables, i, entry, basis.unit, c, magnitude, z);
          else
            interpolant<false>(tables, i, entry, basis.unit, c, magnitude, z);
        }
        break;
    }
    // Members that are sums lose digits near their own zeros, as if x had moved by eps * reach.
    if (part.s.size() && traits_of(s.kind).members_cancel)
      part.cancellation =
          (rough_magnitude_of(entry[0].node.to(z)) + basis.spread) * rough_magnitude_of(part.f[1]);
    if constexpr (A::kScaled)
      if (part.s.size()) flag_underflow(s.kind, head.degree, z);
    part.normalize();
  }

  // Near a root of high order f and S both underflow, and 0 <= 0 would pass any test. What was lost
  // must be negligible beside S or beside the rounding of z, or else S becomes NaN.
  GPULIN_FN void flag_underflow(Kind kind, V degree, const X& z) {
    using F = FormatOf<V>;
    const MaskOf<V> at_zero = !is_nonzero(z);
    const V rounding = select(at_zero, V(1), quick_abs(z)) * quick_abs(part.f[1]) * V(F::eps);
    const MaskOf<V> exact = degree < V(0) || (at_zero && MaskOf<V>(kind == Kind::kMonomial));
    const MaskOf<V> lost = part.s[0] + rounding < V(F::safe_least) && !exact;
    part.s[0] = select(lost, not_a_number<V>(), part.s[0]);
  }

  // Series in a workspace trade their memory.
  GPULIN_FN void take_part(Result& to) {
    if constexpr (A::kExtended)
      swap(to, part);
    else
      to = part;
  }

  // Leaves the numerator of the sum in `total`. Each polynomial passes through visit(i, part).
  // A plain term can be `skipped`, if it is not the only one.
  template <class F>
  GPULIN_FN void sum(const Sum& tables, const X& z, F visit, int skipped = -1) {
    bool has_total = false, has_multiplier = false, has_ratio = false;
    const bool is_single_polynomial = tables.only >= 0;
    const auto take = [&](auto i) GPULIN_INLINED {
      if (i == skipped) return;
      polynomial(tables, i, z);
      visit(i, part);
      const Role role = is_single_polynomial ? kTerm : tables.spec(i).role;
      if (role == kDenominator) {
        if (has_total) total.multiply(part);
        take_part(last_denominator), has_ratio = true;
        return;
      }
      // A factor is exact, so it should add nothing to S.
      // Tuned: the share that it keeps barely changes S, and is enough to set its exponent by.
      constexpr double kFactorShare = 0x1p-10;
      if (role == kFactor) scale_by(part.s, constant<R>(kFactorShare));
      if (has_multiplier) part.multiply(multiplier);
      if (role == kFactor) {
        take_part(multiplier), has_multiplier = true;
        return;
      }
      has_multiplier = has_multiplier && has_ratio;
      has_total ? total.add(part) : take_part(total);
      has_total = true;
      if (role == kTerm || i + 1 == tables.count) return;
      has_multiplier ? multiplier.multiply(last_denominator) : swap(multiplier, last_denominator);
      has_multiplier = true;
    };
    if constexpr (kFixedPolynomials != 0) {
      each_index(tables.count, [&](auto i) GPULIN_INLINED {
        if (!is_single_polynomial || i == tables.only) take(i);
      });
    } else {
      const int end = is_single_polynomial ? tables.only + 1 : tables.count;
      for (int i = max(tables.only, 0); i < end; ++i) take(i);
    }
  }
};

}  // namespace GPULIN_NAMESPACE
