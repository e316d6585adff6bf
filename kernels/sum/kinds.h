// The kinds of basis, and all that the kernels ask of one. The order of the enums means nothing.
// No switch over them has a default, so a forgotten case does not compile.
#pragma once

#include "../core/portable.h"

namespace GPULIN_NAMESPACE {

// Mirrored by gpulin/_bases/basis.py.
enum class Kind : int {  // and its parameters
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

// How the members of a basis are built and evaluated.
enum class Scheme {
  kPowers,       // x^j
  kNewton,       // the product of the first j factors x - node
  kThreeTerm,    // a recurrence on a domain, whose terms are in bases.h
  kBernstein,    // a weight times powers of the distances to the domain's ends
  kBarycentric,  // a weight times the other nodes' factors
};

struct Traits {
  Scheme scheme;
  // Each member has the full degree and a weight of its own. Otherwise member j has degree j.
  bool is_weighted;
  // A member is a sum, and so loses digits near its own zeros.
  bool members_cancel;
  // The members have like magnitudes on the domain, so the coefficients can be compared.
  bool has_comparable_members;
};

GPULIN_FN constexpr Traits traits_of(Kind kind) {
  switch (kind) {
    case Kind::kMonomial:
      return {Scheme::kPowers, false, false, false};
    case Kind::kNewton:
      return {Scheme::kNewton, false, false, false};
    case Kind::kChebyshev:
    case Kind::kGegenbauer:
    case Kind::kJacobi:
      return {Scheme::kThreeTerm, false, true, true};
    case Kind::kLaguerre:
    case Kind::kRecurrence:
      return {Scheme::kThreeTerm, false, true, false};
    case Kind::kBernstein:
      return {Scheme::kBernstein, true, false, false};
    case Kind::kLagrange:
      return {Scheme::kBarycentric, true, false, false};
    case Kind::kHermite:
      return {Scheme::kBarycentric, true, true, false};
  }
  __builtin_unreachable();
}

GPULIN_FN constexpr Scheme scheme_of(Kind kind) { return traits_of(kind).scheme; }
GPULIN_FN bool is_weighted(Kind kind) { return traits_of(kind).is_weighted; }

}  // namespace GPULIN_NAMESPACE
