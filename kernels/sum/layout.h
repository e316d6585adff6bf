// How a call describes a sum of polynomials and ratios.
//
// The layout, mirrored by gpulin/_pencils/layout.py, has one TermSpec for each polynomial. The
// parameters (nodes, domains and the like) are always 64-bit. They start with the frame: the centre
// and half-width of the region that the bases live in.
#pragma once

#include "../core/sized.h"
#include "kinds.h"

namespace GPULIN_NAMESPACE {

// Every step on a sum has these sizes, and its inputs start with these.
#define GPULIN_SUM_INPUTS layout, coefficients, parameters
struct SumIo {
  GPULIN_SIZES(degree,         // n, of the numerator if nothing cancels
               coefficients,   // how many there are in all
               polynomials,    // and so how many entries the layout has
               poles,          // the sum of the denominators' degrees
               eigenvalues,    // how many a pencil has proposed, or 0
               moving_nodes);  // for a backward pass: all the nodes and ends of domains, or 0
  GPULIN_INPUTS(GPULIN_SUM_INPUTS);
};

GPULIN_FN bool shares_bases([[maybe_unused]] const Call& call) {
#ifdef GPULIN_FIXED_SHARES_BASES
  return GPULIN_FIXED_SHARES_BASES;
#else
  return SumIo::in(call).parameters.row_bytes == 0;
#endif
}

// A denominator precedes its numerator. A factor is one member of a basis, and multiplies the next
// term; that is how a product family is written. No sum has both factors and denominators.
enum Role : int { kTerm, kDenominator, kNumerator, kFactor };

struct TermSpec {
  Kind kind;
  Role role;
  int size, first;  // its coefficients
  int parameters;   // where they start
  int nodes;        // how many of them are nodes or ends of a domain
  int counts;       // where in the layout the Hermite counts are
};

// The layout of a call. In a kernel for one shape it is a constant (see cuda/launch.h), and so are
// the degree and the number of polynomials, as core/sized.h takes them.
#ifdef GPULIN_FIXED_LAYOUT
constexpr int kFixedSizes[kMostSizes] = {GPULIN_FIXED_SIZES};
constexpr int kFixedDegree = kFixedSizes[0], kFixedPolynomials = kFixedSizes[2];

struct LayoutNumbers {
  GPULIN_FN constexpr LayoutNumbers() {}
  GPULIN_FN explicit LayoutNumbers(const Call&) {}
  GPULIN_FN constexpr int number(int k) const {
    constexpr int kNumbers[] = {GPULIN_FIXED_LAYOUT};
    return kNumbers[k];
  }
};
#else
constexpr int kFixedDegree = 0, kFixedPolynomials = 0;

struct LayoutNumbers {
  const int* numbers = nullptr;
  GPULIN_FN constexpr LayoutNumbers() {}
  GPULIN_FN explicit LayoutNumbers(const Call& call)
      : numbers(row_of<int>(SumIo::in(call).layout, 0)) {}
  GPULIN_FN constexpr int number(int k) const { return numbers[k]; }
};
#endif

struct Layout : LayoutNumbers {
  using LayoutNumbers::LayoutNumbers;

  GPULIN_FN constexpr TermSpec operator[](int i) const {
    const int k = i * int(sizeof(TermSpec) / sizeof(int));
    return {Kind(number(k)), Role(number(k + 1)), number(k + 2), number(k + 3),
            number(k + 4),   number(k + 5),       number(k + 6)};
  }
  template <int i>
  GPULIN_FN TermSpec operator[](Constant<i>) const {
    constexpr TermSpec kSpec = Layout{}[i];
    return kSpec;
  }

  GPULIN_FN int grade(int i) const { return (*this)[i].size - 1; }
  template <int i>
  GPULIN_FN auto grade(Constant<i>) const {
    return Constant<Layout{}[i].size - 1>{};
  }
};

// Whether the polynomial whose index has the type I may have a scheme. The code for one that it
// cannot have is best left out, since compiling it takes most of the time.
template <class I, Scheme kScheme>
constexpr bool kMayHave = true;
template <int i, Scheme kScheme>
constexpr bool kMayHave<Constant<i>, kScheme> = scheme_of(Layout{}[i].kind) == kScheme;

}  // namespace GPULIN_NAMESPACE
