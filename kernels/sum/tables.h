// A sum of polynomials and ratios as the user gave it, laid out for evaluation.
//
// The layout, mirrored by gpulin/_solvers/packing.py, has one Shape for each polynomial. The
// parameters (nodes, domains and the like) are always 64-bit. They start with the frame: the centre
// and half-width of the region that the bases live in.
//
// The tables are built in either of two arithmetics. Plain is the working precision with one power
// of two for each polynomial; `tame` says where that is enough. Exact is Wide, which always is.
#pragma once

#include "../core/wide.h"

namespace GPULIN_NAMESPACE {

enum Kind : int {  // and its parameters
  kMonomial,
  kNewton,      // nodes
  kChebyshev,   // domain
  kGegenbauer,  // domain, alpha
  kJacobi,      // domain, alpha, beta
  kLaguerre,    // domain, alpha
  kRecurrence,  // domain, a, b, c
  kBernstein,   // domain
  kLagrange,    // nodes
  kHermite,     // nodes
};

enum Role : int { kTerm, kDenominator, kNumerator };  // a denominator precedes its numerator

struct Shape {
  int kind, role;
  int size, first;  // its coefficients
  int parameters;   // where they start
  int nodes;        // how many of them are nodes or ends of a domain
  int counts;       // where in the layout the Hermite counts are
};

// Without `scaled` no exponent is taken out on the way, and the caller must check the range.
template <class Number, bool scaled = true>
struct Plain {
  using K = Number;      // a coefficient or a table entry
  using V = RealOf<K>;   // a lane
  using X = Complex<V>;  // a value
  using R = V;           // a magnitude
  using Stored = Plain<Number>;
  static constexpr bool kExact = false, kScaled = scaled;
};

template <class Lane>
struct Exact {
  using V = Lane;
  using K = Wide<V>;
  using X = K;
  using R = K;
  using Stored = Exact;
  static constexpr bool kExact = true, kScaled = false;
};

template <class K>
GPULIN_FN RealOf<K> size_of(K a) {
  if constexpr (kIsComplex<K>)
    return sqrt(square(a));
  else
    return abs(a);
}

template <class K>
GPULIN_FN RealOf<K> rough_size_of(K a) {
  return rough_abs(a);
}

// A node is hi + lo, so that x - node is accurate for a node that the working precision lacks.
template <class A>
struct Node {
  typename A::K hi, lo;

  template <class X>
  GPULIN_FN X to(const X& x) const {
    if constexpr (A::kExact)
      return x - hi;
    else
      return (x - hi) - lo;
  }
  GPULIN_FN typename A::K to(const Node& other) const {
    if constexpr (A::kExact)
      return other.hi - hi;
    else
      return (other.hi - hi) + (other.lo - lo);
  }
};

// Reads 64-bit parameters. Stored is the lane type, or Complex of it for a complex problem.
template <class A, class Stored>
struct Parameters {
  using V = typename A::V;
  using K = typename A::K;
  Cursor<V, double> from;

  GPULIN_FN V rest(int j) const {
    V x(0);
    for (int l = 0; l < Lanes<V>::width; ++l)
      set_lane(x, l, ScalarOf<V>(from.row[l][j] - ScalarOf<V>(from.row[l][j])));
    return x;
  }

  GPULIN_OUTLINE Node<A> operator[](int j) const {
    const K hi(from.template get<Stored>(j));
    if constexpr (sizeof(ScalarOf<V>) == 8)
      return {hi, constant<K>(0)};
    else if constexpr (kIsComplex<K>)
      return {hi, K(rest(2 * j), rest(2 * j + 1))};
    else
      return {hi, rest(j)};
  }
};

template <class A>
struct Tables {
  using V = typename A::V;
  using K = typename A::K;
  using R = typename A::R;
  using M = MaskOf<V>;

  struct Head {
    K unit;                       // multiplies each x - node of an interpolation or Bernstein basis
    R spread;                     // of the basis's zeros, round its first node
    V weight_exponent, exponent;  // taken out of the weights, and of the weighted coefficients
    V degree;                     // the grade, less any trailing zeros
  };
  // In a recurrence, phi[j + 1] = slope (x - node) phi[j] + back phi[j - 1]. In the other bases
  // `back` is the weight of coefficient j, and `slope` a Taylor coefficient of the Hermite basis.
  struct Entry {
    Node<A> node;
    K slope, back;
  };

  const int* layout;
  int count;
  Span<Head> heads;
  Span<Entry> entries;
  Span<K> coef;
  Span<R> sizes;
  Span<V> exponents;
  M tame_bases, tame;  // in exact arithmetic: whether the input is valid

  GPULIN_FN Tables(const Call& call, Arena& arena)
      : layout(row_of<int>(call.in[0], 0)), count(call.sizes[2]) {
    const int total = call.sizes[1];
    heads = arena.take<Head>(count);
    entries = arena.take<Entry>(total);
    coef = arena.take<K>(total);
    sizes = arena.take<R>(total);
    exponents = arena.take<V>(total);
  }

  GPULIN_FN Shape shape(int i) const { return reinterpret_cast<const Shape*>(layout)[i]; }
  GPULIN_FN int data_at(const Shape& s, int node) const {
    return s.kind == kHermite ? layout[s.counts + node] : 1;
  }

  GPULIN_FN static M is_sound(const K& x) {
    if constexpr (A::kExact)
      return x.finite();
    else
      return is_finite(x);
  }

  template <class Stored, class T>
  GPULIN_OUTLINE void load_coefficients(const Port& port, Rows rows) {
    const Cursor<V, T> from(port, rows);
    tame = tame_bases;
    for (int i = 0; i < count; ++i) {
      const Shape s = shape(i);
      Head& head = heads[i];
      V largest(0), smallest(FormatOf<V>::most);
      head.degree = constant<V>(kNothing);
      for (int j = 0; j < s.size; ++j) {
        const Stored given = from.template get<Stored>(s.first + j);
        const M present = is_nonzero(given);
        K& c = coef[s.first + j];
        c = K(given);
        if (s.kind >= kBernstein) c = c * entries[s.first + j].back;
        tame = tame && is_sound(c);
        head.degree =
            select(present, constant<V>(s.kind < kBernstein ? j : s.size - 1), head.degree);
        if constexpr (!A::kExact) {
          largest = max(largest, rough_abs(c));
          smallest = select(present, min(smallest, rough_abs(c)), smallest);
        }
      }
      if constexpr (A::kExact) {
        for (int j = s.first; j < s.first + s.size; ++j) sizes[j] = size_of(coef[j]);
      } else {
        const V shift = exponent_of(largest), scale = power_of_two(-shift);
        const V floor(FormatOf<V>::least / FormatOf<V>::eps);
        tame = tame && smallest * scale >= sqrt(floor) && smallest >= floor;
        head.exponent = head.weight_exponent + shift;
        for (int j = s.first; j < s.first + s.size; ++j)
          coef[j] = coef[j] * scale, sizes[j] = rough_abs(coef[j]);
      }
    }
  }

  // The degree of the numerator over the common denominator, if nothing cancels.
  GPULIN_FN V degree() const {
    V top = constant<V>(kNothing), below(0), last(0);
    for (int i = 0; i < count; ++i) {
      const V own = heads[i].degree;
      if (shape(i).role == kDenominator) {
        below = below + own, last = own;
      } else {
        top = max(top, own - last), last = V(0);
      }
    }
    return top + below;
  }
};

}  // namespace GPULIN_NAMESPACE
