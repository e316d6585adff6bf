// The real roots of a sum of monomials. answer.h has the interface.
//
// On the ray from 0 to infinity, the coefficients over their binomials are already a Bernstein
// form, and their magnitudes are that of S. Cutting the ray down to the interval keeps both, so
// each sign is judged by the S of its own place, however wide the range of the coefficients.
#pragma once

#include "isolate.h"
#include "search.h"

namespace GPULIN_NAMESPACE {

template <class V, class T, int kDegree = 0, int kDepth = kFullDepth>
struct ByPowersStep {
  using M = MaskOf<V>;
  using B = BandedOrdinate<V>;
  // Derived: subdivision can enlarge what underflows by 2^n, and beyond this degree that is no
  // longer far below a rounding.
  static constexpr int kMostSubdivided = 900;
  // Tuned: from this degree a subdivision costs far more than a look at the partial sums, and
  // powers are steep.
  static constexpr int kLeastHighDegree = 24;

  struct Outermost {  // the first or the last coefficient that is not zero
    V power, coef;
  };
  Powers<V, kDegree> f;
  Search<V, T> search;
  Isolator<V, B, kDepth> isolator;
  Coefficients<double, kDegree> inverse_binomials;
  bool built = false;
  Outermost low, high;
  V band, share_of_errors;  // as in Bands, and relative to S

  GPULIN_FN ByPowersStep(const Call& call, Arena& arena, Team)
      : f(call, arena),
        search(call, arena),
        isolator(arena, f.n <= kMostSubdivided ? int(f.n) : 0),
        inverse_binomials(arena, f.n + 1) {}

  GPULIN_OUTLINE void build() {
    inverse_binomials[0] = 1;
    GPULIN_FOR_SHAPE (int k = 0; k < f.n; ++k)
      inverse_binomials[k + 1] = inverse_binomials[k] * (k + 1) / (f.n - k);
    // Derived: each cut rounds an ordinate n times, and the form takes about four cuts' worth.
    constexpr int kRoundingsPerDegree = Isolator<V, B, kDepth>::kMostCuts + 4;
    const double errors = Format<double>::eps * kRoundingsPerDegree * f.n;
    band = V(search.touch_band() + errors), share_of_errors = V(errors) / band;
    built = true;
  }

  GPULIN_FN void find_outermost() {
    low = {V(0), f.coef[0]}, high = {constant<V>(f.n), f.coef[f.n]};
    GPULIN_FOR_SHAPE (int k = 1; k <= f.n; ++k) {
      if (!any(low.coef == V(0) || high.coef == V(0))) break;
      const auto move = [&](Outermost& end, int to) {
        const M moves = end.coef == V(0);
        end = {select(moves, constant<V>(to), end.power), select(moves, f.coef[to], end.coef)};
      };
      move(low, k), move(high, f.n - k);
    }
  }

  GPULIN_FN static M is_odd(V power) { return whole_part(power * V(0.5)) * V(2) != power; }

  // The coefficient of an outermost power in f(side x).
  GPULIN_FN static V on_side(const Outermost& end, int side) {
    return side > 0 ? end.coef : select(is_odd(end.power), -end.coef, end.coef);
  }

  // The partial sums of the partial sums of the coefficients of f(side x), from one end. They are
  // the series of f / (1 - x)^2, so Descartes' rule on them counts the roots in (0, 1), or those
  // beyond 1. After the last coefficient they go on along a line, whose slope is f(1).
  GPULIN_FN Census<V> partial_sums(int side, int from, int step, const Outermost& end) const {
    const V first = on_side(end, side);
    Census<V> census(first, V(0));
    V sum(0), s(0), second(0), second_s(0);
    for (int k = from; k >= 0 && k <= f.n; k += step) {
      sum = side < 0 && k % 2 ? sum - f.coef[k] : sum + f.coef[k], s = s + f.magnitudes[k];
      second = second + sum, second_s = mad(s, band, second_s);
      census.add(select(s > V(0), second, first), second_s);
    }
    census.add(sum, s * band);
    return census;
  }

  // Settles most cash flows in O(n), and returns the lanes that it does settle.
  GPULIN_OUTLINE M by_partial_sums(int side, V a, V b, M wanted) {
    const V one(1), infinity = power_of_two(V(Format<double>::bias + 1));
    const M has_inner = wanted && a < one, has_outer = wanted && b > one;
    const Census<V> inner = partial_sums(side, 0, 1, low),
                    outer = partial_sums(side, f.n, -1, high);
    const M is_settled = wanted && (!has_inner || inner.has_none() || inner.has_one()) &&
                         (!has_outer || outer.has_none() || outer.has_one());
    const Bracket<V> near{V(0), one, one, inner.last_sign()};
    const Bracket<V> far{one, infinity, one, -outer.last_sign()};
    const M is_near = is_settled && has_inner && inner.has_one();
    const M is_far = is_settled && has_outer && outer.has_one();
    if (side < 0) search.brackets.append(is_far, far.mirrored());
    search.brackets.append(is_near, side < 0 ? near.mirrored() : near);
    if (side > 0) search.brackets.append(is_far, far);
    return is_settled;
  }

  // The x that becomes the middle of the ray: about the geometric mean of the roots' moduli. A
  // finite end b that is not far beyond that serves better, since it leaves the interval's own
  // form.
  GPULIN_FN V scale_for(V b) const {
    constexpr int kMostGrowth = 32;  // Tuned: the level by which the end may tilt the coefficients
    const V fall = exponent_of(abs(low.coef)) - exponent_of(abs(high.coef));
    const V span = max(high.power - low.power, V(1));
    const M takes_end = is_finite(b) && exponent_of(b) * span <= fall + V(kMostGrowth);
    if (!any(!takes_end)) return b;
    return select(takes_end, b, power_of_two(whole_part(fall / span + V(0.5))));
  }

  // The ordinates of f(side x) on the ray, less its zeros at 0, and at infinity where that counts.
  GPULIN_FN void form_on_ray(View<B> form, int side, V scale, M reaches_infinity, M wanted) const {
    const auto n = f.n;
    GPULIN_FOR_SHAPE (int k = 0; k <= n; ++k)
      form[k] = {side < 0 && k % 2 ? -f.coef[k] : f.coef[k], f.magnitudes[k] * band};
    for (V left = select(wanted, low.power, V(0)); any(left > V(0)); left = left - V(1)) {
      const V moves = select(left > V(0), V(1), V(0)), stays = V(1) - moves;
      for (int k = 0; k <= n; ++k)
        form[k] = blend(form[k], k < n ? form[k + 1] : B{V(0), V(0)}, stays, moves);
    }
    V power = scale;
    for (int k = 1; k <= n; ++k, power = power * scale)
      form[k] = {form[k].f * power, form[k].own * power};
    const V missing = constant<V>(n) - (high.power - low.power);
    for (V left = select(wanted && reaches_infinity, missing, V(0)); any(left > V(0));
         left = left - V(1)) {
      const V raises = select(left > V(0), V(1), V(0));  // the degree, by a factor 1 + x / scale
      for (int k = n; k > 0; --k) form[k] = blend(form[k], form[k - 1], V(1), raises);
    }
    GPULIN_FOR_SHAPE (int k = 1; k < n; ++k) {
      const V weight(inverse_binomials[k]);
      form[k] = {form[k].f * weight, form[k].own * weight};
    }
  }

  // Brackets the roots of f(side x) in [a, b], and perhaps some that lie just outside.
  GPULIN_FN void search_ray(int side, V a, V b, M wanted) {
    // Tuned: the share by which the interval is widened, so that a root at an end lies inside. It
    // is far above any rounding, seldom takes in another root, and is no round number.
    constexpr double kMargin = 0.00293;
    const auto n = f.n;
    if (n >= kLeastHighDegree) wanted = wanted && !by_partial_sums(side, a, b, wanted);
    if (!any(wanted)) return;
    if (n > kMostSubdivided) return search.doubt(wanted);
    a = a * V(1 - kMargin), b = b * V(1 + kMargin);
    const View<B> form = isolator.ordinates, spare = form + (n + 1);
    const V scale = scale_for(b);
    Projective<V> from{V(0), V(1)}, to{scale, scale / b};
    const bool has_end = any(wanted && to.w > V(0));
    form_on_ray(has_end ? spare : form, side, scale, to.w == V(0), wanted);
    if (has_end) subdivide(spare, form, n, to.w, V(1));
    if (any(wanted && a > V(0))) {
      const V shrink = V(1) / max(a / scale, V(1));
      const V of_from = (V(1) - a / b) * shrink, of_to = a / scale * shrink;
      subdivide(form, spare, n, of_from, of_to);
      from = blend(from, to, of_from, of_to);
    }
    if (side < 0) {
      for (int k = 0; k < n - k; ++k) swap(form[k], form[n - k]);
      swap(from, to), from.x = -from.x, to.x = -to.x;
    }
    const V underflow = V(Format<double>::safe_least) * power_of_two(constant<V>(n));
    const Bands<V> bands{underflow, search.looks_within_band(), share_of_errors, V(0)};
    search.doubt(isolator.run(from, to, n, bands, wanted, search.brackets));
  }

  GPULIN_FN void list_root_at_zero(M wanted) {
    // Roots.real_in repeats a multiple root, and has its own rule where terms cancel.
    if (search.is_strict) search.doubt(wanted && (low.power > V(1) || f.magnitudes[0] > V(0)));
    const V rise = select(is_odd(low.power), with_sign_of(V(1), low.coef), V(0));
    search.brackets.append(wanted, {V(0), V(0), V(0), rise});
  }

  GPULIN_FN void share_bases(const Call&, Rows, Team) { build(); }

  GPULIN_FN void solve(const Call& call, Rows rows) {
    // Tuned: its cube is below a rounding, with a margin for the constant of Halley's method.
    constexpr double kTolerance = 0x1p-20;
    if (!built) build();
    search.start(call, rows, f.template load<T>(call, rows));
    find_outermost();
    search.doubt(low.coef == V(0));
    const V lo = search.lo, hi = search.hi, zero(0);
    GPULIN_FOR_ROLLED (int side = -1; side <= 1; side += 2) {
      const V a = max(side < 0 ? -hi : lo, zero), b = side < 0 ? -lo : hi;
      if (any(search.is_open && b > zero)) search_ray(side, a, b, search.is_open && b > zero);
      const M has_zero = search.is_open && low.power > zero && lo <= zero && hi >= zero;
      if (side < 0 && any(has_zero)) list_root_at_zero(has_zero);
    }
    search.finish(f, [&](const Bracket<V>& b, M used) {
      // Beyond 1 a high power makes f too steep for Halley's method, and f / x^n is not.
      const auto taylor = [&](V x) {
        const M is_far = used && abs(x) > V(1) && M(f.n >= kLeastHighDegree);
        return any(is_far) ? f.tamed(x, is_far) : f.template taylor<3>(x);
      };
      return approach(b, used && b.lo < b.hi, kTolerance, taylor, [](V x) { return abs(x); }).x;
    });
  }

  GPULIN_FN void run(const Call& call, Rows rows) { solve(call, rows), search.store(call, rows); }
};

}  // namespace GPULIN_NAMESPACE
