// A sum of polynomials and ratios as the user gave it, laid out for evaluation.
//
// The tables are built in either of the arithmetics of arithmetic.h. `in_range` says in which lanes
// one power of two for each polynomial is enough for plain arithmetic.
#pragma once

#include "../core/hash.h"
#include "../core/sized.h"
#include "arithmetic.h"
#include "layout.h"

namespace GPULIN_NAMESPACE {

// Tuned: the least exponent of a weighted sample, relative to the largest. It is as low as still
// leaves room, above underflow, for 106 bits and for a member that is small.
constexpr int kFaintestSample = -760;

// Tuned: the exponent of the relative change that dither() makes. It lies 14 bits below a rounding
// of the data, and 38 above the noise of doubled arithmetic.
constexpr int kDither = -66;

template <class A>
struct Tables {
  using V = typename A::V;
  using K = typename A::K;
  using R = typename A::R;
  using M = MaskOf<V>;

  struct Basis {
    K unit;             // multiplies each x - node of an interpolation or Bernstein basis
    R spread;           // of the basis's zeros, round its first node
    V weight_exponent;  // taken out of the weights
  };
  struct Head {
    V exponent;  // taken out of the weighted coefficients
    V degree;    // the grade, less any trailing zeros
    V leading;   // the magnitude of the last coefficient that is not zero
  };
  // In a recurrence, phi[j + 1] = slope (x - node) phi[j] + back phi[j - 1]. In the other bases
  // `back` is the weight of coefficient j, and `slope` a Taylor coefficient of the Hermite basis.
  struct Entry {
    Node<A> node;
    K slope, back;
  };

  // Of the coefficients. That of a plain real number costs less to find than to keep.
  struct Magnitudes {
    static constexpr bool kAreStored = A::kExtended || kIsComplex<K> || kIsDoubled<V>;
    View<K> coef;
    View<R> stored;

    GPULIN_FN decltype(auto) operator[](int j) const {
      if constexpr (kAreStored)
        return stored[j];
      else
        return abs(coef[j]);
    }
    GPULIN_FN Magnitudes operator+(int j) const {
      return {coef + j, stored + (kAreStored ? j : 0)};
    }
  };

  Layout layout;
  Size<kFixedPolynomials> count;
  int total;  // of the polynomials' coefficients
  View<Basis> bases;
  View<Head> heads;
  View<Entry> entries;
  View<K> coef;
  Magnitudes magnitudes;
  View<V> exponents;           // of the weights
  M bases_in_range, in_range;  // in extended arithmetic: whether the input is valid
  M is_stable;  // whether S and the cancellation bound cover the rounding errors of each recurrence
  bool has_zero_coefficient;
  // Each weight keeps its own exponent until it meets its coefficient, which thousands of even or
  // logarithmic nodes need.
  bool aligns_late = false;
  int only = -1;  // if set, the sum is taken to be this one polynomial

  GPULIN_FN Tables(const Call& call, Arena& arena)
      : layout(call),
        count{SumIo::sizes(call).polynomials},
        total(SumIo::sizes(call).coefficients) {
    bases = arena.take_for_bases<Basis>(count);
    entries = arena.take_for_bases<Entry>(total);
    exponents = arena.take_for_bases<V>(total);
    heads = arena.take_registers<Head>(count);
    coef = arena.take_registers<K>(total);
    magnitudes = {coef, arena.take_registers<R>(Magnitudes::kAreStored ? total : 0)};
  }

  template <class I>
  GPULIN_FN TermSpec spec(I i) const {
    return layout[i];
  }
  GPULIN_FN int data_at(const TermSpec& s, int node) const {
    return s.kind == Kind::kHermite ? layout.number(s.counts + node) : 1;
  }

  GPULIN_FN int ratios() const {
    int found = 0;
    GPULIN_FOR_SHAPE (int i = 0; i < count; ++i) found += spec(i).role == kDenominator;
    return found;
  }

  GPULIN_FN static M is_sound(const K& x) {
    if constexpr (A::kExtended)
      return x.finite();
    else
      return is_finite(x);
  }

  GPULIN_FN M is_present(int j) const {
    if constexpr (A::kExtended)
      return coef[j].e != V(kNothing);
    else
      return is_nonzero(coef[j]);
  }

  // The exponent of coefficient j, which belongs to polynomial i.
  GPULIN_FN V exponent_at(int i, int j) const {
    if constexpr (A::kExtended)
      return coef[j].e;
    else
      return exponent_of(magnitudes[j]) + heads[i].exponent;
  }

  // Multiplies the coefficients by their weights, and takes out one exponent. A sample that would
  // underflow is raised to kFaintestSample instead. It matters only so near its own node that no
  // double can tell the difference, and it keeps its sign.
  GPULIN_OUTLINE void weigh_and_align(const TermSpec& s, Basis& basis) {
    const auto level = [&](int j) { return exponent_of(rough_abs(coef[j])) + exponents[j]; };
    V highest = constant<V>(kNothing);
    for (int j = s.first; j < s.first + s.size; ++j)
      highest = select(is_present(j), max(highest, level(j)), highest);
    for (int j = s.first; j < s.first + s.size; ++j) {
      const V relative = level(j) - highest, faintest = constant<V>(kFaintestSample);
      if (s.kind != Kind::kLagrange) in_range = in_range && (relative > faintest || !is_present(j));
      const K mantissa = coef[j] * unit_scale(rough_abs(coef[j])) * entries[j].back;
      coef[j] = mantissa * power_of_two(min(max(relative, faintest), V(0)));
    }
    // Tuned: for a zero polynomial. It is below every true exponent, yet far from kNothing.
    constexpr double kExponentOfZero = kNothing / 1024;
    basis.weight_exponent =
        select(highest > constant<V>(kNothing), highest, constant<V>(kExponentOfZero));
  }

  GPULIN_FN void multiply(int j, V factor) const {
    coef[j] = coef[j] * factor;
    if constexpr (Magnitudes::kAreStored) magnitudes[j] = rough_abs(coef[j]);
  }

  // Takes a power of two out of a polynomial's coefficients, and checks their range. The members of
  // a weighted basis have one degree, so there only an underflow of the coefficients can do harm.
  template <class I>
  GPULIN_FN void scale(I i, V largest, V smallest) {
    // Tuned: the bits below kFaintestSample that are still in range, so that a raised sample is.
    constexpr int kMargin = 60;
    const TermSpec s = spec(i);
    Head& head = heads[i];
    const V shift = exponent_of(largest), factor = power_of_two(-shift);
    const V floor(FormatOf<V>::safe_least);
    const bool has_more_range = is_weighted(s.kind) && kHas64Bits<V>;
    const V least =
        has_more_range ? power_of_two(constant<V>(kFaintestSample - kMargin)) : sqrt(floor);
    in_range = in_range && smallest * factor >= least && smallest >= floor;
    head.exponent = bases[i].weight_exponent + shift, head.leading = head.leading * factor;
    GPULIN_FOR_SHAPE (int j = s.first; j < s.first + s.size; ++j) multiply(j, factor);
  }

  template <class Stored, class T>
  GPULIN_OUTLINE void load_coefficients(const Port& port, Rows rows) {
    const Cursor<V, T> from(port, rows);
    M has_zero = false;
    in_range = bases_in_range;
    each_index(count, [&](auto i) GPULIN_INLINED {
      const TermSpec s = spec(i);
      const bool has_weights = is_weighted(s.kind);
      Head& head = heads[i];
      [[maybe_unused]] V largest(0), smallest(FormatOf<V>::most);
      head.degree = constant<V>(kNothing);
      GPULIN_FOR_SHAPE (int j = s.first; j < s.first + s.size; ++j)
        coef[j] = K(from.template get<Stored>(j));
      if constexpr (!A::kExtended && kHas64Bits<V>)
        if (has_weights && aligns_late) weigh_and_align(s, bases[i]);
      GPULIN_FOR_SHAPE (int j = 0; j < s.size; ++j) {
        const M present = is_present(s.first + j);
        K& c = coef[s.first + j];
        if (has_weights && !aligns_late) c = c * entries[s.first + j].back;
        in_range = in_range && is_sound(c), has_zero = has_zero || !present;
        head.degree = select(present, constant<V>(has_weights ? s.size - 1 : j), head.degree);
        if constexpr (A::kExtended) {
          magnitudes[s.first + j] = magnitude_of(c);
        } else {
          largest = max(largest, rough_abs(c));
          smallest = select(present, min(smallest, rough_abs(c)), smallest);
          head.leading = select(present, rough_abs(c), head.leading);
        }
      }
      if constexpr (!A::kExtended) scale(i, largest, smallest);
    });
    has_zero_coefficient = any(has_zero);
  }

  // Changes each coefficient in the lanes `wanted` by about 2^kDither of itself, always in the same
  // way. Exact data, such as a step on hundreds of even nodes, can cancel to more digits than any
  // arithmetic here has. The dithered sum cannot. It has the same zero coefficients and the same
  // signs, and lies far closer to the data than a rounding does.
  GPULIN_OUTLINE void dither(M wanted) const {
    for (int i = 0; i < count; ++i)
      for (int j = spec(i).first; j < spec(i).first + spec(i).size; ++j)
        coef[j] = dithered(coef[j], j, wanted);
  }

  GPULIN_FN static K dithered(const K& c, int j, M wanted) {
    const V noise = constant<V>(signed_fraction(hash_of(j))) * power_of_two(constant<V>(kDither));
    return c + c * K(select(wanted, noise, V(0)));
  }

  // The degree of the numerator over the common denominator, if nothing cancels.
  GPULIN_FN V degree() const {
    V highest = constant<V>(kNothing), poles(0), last(0);
    GPULIN_FOR_SHAPE (int i = 0; i < count; ++i) {
      const V term_degree = heads[i].degree;
      if (spec(i).role == kDenominator) {
        poles = poles + term_degree, last = term_degree;
      } else if (spec(i).role == kFactor) {
        last = last - term_degree;
      } else {
        highest = max(highest, term_degree - last), last = V(0);
      }
    }
    return highest + poles;
  }
};

}  // namespace GPULIN_NAMESPACE
