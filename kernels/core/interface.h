// Names for a step's sizes and ports. An interface is a struct that lists them in the order of the
// Call, and gets one accessor for each list:
//
//   struct Scale {
//     GPULIN_SIZES(n);
//     GPULIN_INPUTS(vector, factor);
//     GPULIN_OUTPUTS(product);
//   };
//   const int n = Scale::sizes(call).n;
//
// Python declares the same names in a `Step` (gpulin/_backend/call.py), and they must agree.
#pragma once

#include "call.h"
#include "portable.h"

#define GPULIN_TEXT(...) #__VA_ARGS__
#define GPULIN_FIELDS(Record, Result, Field, member, ...)                   \
  struct Record {                                                           \
    Field __VA_ARGS__;                                                      \
  };                                                                        \
  static constexpr const char* k##Record##Names = GPULIN_TEXT(__VA_ARGS__); \
  GPULIN_FN static Result member(const gpulin_abi::Call& call) {            \
    return GPULIN_NAMESPACE::named<Record>(call.member);                    \
  }                                                                         \
  static_assert(sizeof(Record) <= sizeof(gpulin_abi::Call::member), "too many fields for a Call")

#define GPULIN_SIZES(...) GPULIN_FIELDS(Sizes, Sizes, int, sizes, __VA_ARGS__)
#define GPULIN_INPUTS(...) GPULIN_FIELDS(Inputs, const Inputs&, gpulin_abi::Port, in, __VA_ARGS__)
#define GPULIN_OUTPUTS(...) \
  GPULIN_FIELDS(Outputs, const Outputs&, gpulin_abi::Port, out, __VA_ARGS__)

namespace GPULIN_NAMESPACE {

template <class Record, class Field>
GPULIN_FN const Record& named(const Field* fields) {
  return *reinterpret_cast<const Record*>(fields);
}

// A kernel for one shape has its sizes as constants (see cuda/launch.h).
#ifdef GPULIN_FIXED_SIZES
template <class Record>
GPULIN_FN Record named(const int*) {
  constexpr int kSizes[gpulin_abi::kMostSizes] = {GPULIN_FIXED_SIZES};
  Record sizes;
  GPULIN_MATH(memcpy)(&sizes, kSizes, sizeof sizes);
  return sizes;
}
#endif

// Every step's first size is the one that its cost grows with, roughly as the square.
struct AnyStep {
  GPULIN_SIZES(leading);
};

}  // namespace GPULIN_NAMESPACE
