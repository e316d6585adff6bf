// The functions f_t that multiply the given coefficients, with a point in each lane.
#pragma once

#include "../sum/evaluate.h"
#include "polynomial.h"

namespace GPULIN_NAMESPACE {

template <class K, class V>
struct Members {
  using C = Complex<V>;
  using KV = WithLanes<K, V>;
  // f and unit f', both to be multiplied by 2^exponent.
  struct Member {
    C value, slope;
    V exponent;
  };
  Tables<Plain<KV>> tables;
  View<Member> all, of_basis;
  bool has_tables = false;

  GPULIN_FN Members(const Call& call, Arena& arena) : tables(call, arena) {
    all = arena.take<Member>(MatrixIo::sizes(call).members);
    of_basis = arena.take<Member>(tables.total);
  }

  // Returns whether the parameters define the bases.
  GPULIN_FN bool load(const Call& call, int row, bool is_monomial) {
    if (is_monomial) return true;
    if (!has_tables) build_bases<KV>(tables, call, {row, 1});
    has_tables = shares_bases(call);
    return lane(tables.bases_in_range, 0);
  }

  GPULIN_FN static Member normalized(C value, C slope, V exponent) {
    const V shift = exponent_of(quick_abs(value) + quick_abs(slope)), factor = power_of_two(-shift);
    return {value * factor, slope * factor, exponent + shift};
  }

  // At an infinite point only the highest power is left.
  GPULIN_FN static void powers(View<Member> to, int count, C x, V unit_level) {
    const MaskOf<V> is_infinite = !is_finite(x);
    const C zero = constant<C>(0), ratio = select(is_infinite, zero, x * power_of_two(-unit_level));
    to[0] = {constant<C>(1), zero, V(0)};
    for (int t = 1; t < count; ++t) {
      const Member& last = to[t - 1];
      to[t] = normalized(last.value * ratio, mad(last.slope, ratio, last.value),
                         last.exponent + unit_level);
    }
    for (int t = 0; t < count && any(is_infinite); ++t)
      to[t] = {select(is_infinite, constant<C>(t == count - 1), to[t].value), to[t].slope,
               select(is_infinite, V(0), to[t].exponent)};
  }

  // Each member is the polynomial that has one coefficient 1.
  GPULIN_OUTLINE void evaluate_basis(View<Member> to, int i, C x, V unit_level) const {
    const TermSpec s = tables.spec(i);
    Evaluator<Plain<KV>, Jet<C, 2>, Jet<V, 0>> evaluator;
    tables.heads[i].exponent = tables.bases[i].weight_exponent;
    for (int j = 0; j < s.size; ++j) tables.coef[s.first + j] = constant<KV>(0);
    for (int j = 0; j < s.size; ++j) {
      KV& c = tables.coef[s.first + j];
      c = is_weighted(s.kind) ? tables.entries[s.first + j].back : constant<KV>(1);
      evaluator.polynomial(tables, i, x);
      const auto& part = evaluator.part;
      to[j] = normalized(part.f[0], part.f[1] * power_of_two(unit_level), part.exponent);
      c = constant<KV>(0);
    }
  }

  // The slopes are along a step of 2^unit_level. In a product the last factor runs fastest.
  GPULIN_OUTLINE void evaluate(C x, V unit_level) const {
    for (int i = 0, start = 0, count = 0; i < tables.count; ++i) {
      const TermSpec s = tables.spec(i);
      const View<Member> own = all + start, to = count ? of_basis : own;
      if (s.kind == Kind::kMonomial || s.size == 1)
        powers(to, s.size, x, unit_level);
      else
        evaluate_basis(to, i, x, unit_level);
      for (int k = count * s.size - 1; k >= 0; --k) {
        const Member a = own[k / s.size], b = of_basis[k % s.size];
        own[k] = normalized(a.value * b.value, mad(a.value, b.slope, a.slope * b.value),
                            a.exponent + b.exponent);
      }
      count = max(count, 1) * s.size;
      if (s.role != kFactor) start += count, count = 0;
    }
  }
};

}  // namespace GPULIN_NAMESPACE
