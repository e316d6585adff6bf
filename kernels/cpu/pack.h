// The host's lane type: one problem in each lane of the widest vector that this build may use.
#pragma once

#include "../core/portable.h"

#if defined(__x86_64__)
// GCC 12 warns about the deliberately undefined operands inside its own AVX-512 header.
#pragma GCC diagnostic push
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
#include <immintrin.h>
#pragma GCC diagnostic pop
#endif

namespace GPULIN_NAMESPACE {

// GPULIN_X86(add, a, b) is the intrinsic of that name for this width and for T.
#if defined(__AVX512F__)
constexpr int kVectorBytes = 64;
#define GPULIN_INTRINSIC(name, type) _mm512_##name##_##type
#elif defined(__AVX2__)
constexpr int kVectorBytes = 32;
#define GPULIN_INTRINSIC(name, type) _mm256_##name##_##type
#else
constexpr int kVectorBytes = 16;
#if defined(__x86_64__)
#define GPULIN_INTRINSIC(name, type) _mm_##name##_##type
#endif
#endif
#define GPULIN_X86(name, ...)                       \
  if constexpr (sizeof(T) == 8)                     \
    return GPULIN_INTRINSIC(name, pd)(__VA_ARGS__); \
  else                                              \
    return GPULIN_INTRINSIC(name, ps)(__VA_ARGS__)

template <class T>
struct Vector {
  typedef T Type __attribute__((vector_size(kVectorBytes)));
};

#if defined(__AVX512F__)
template <class T>
struct Mask {
  __mmask16 bits;
  static constexpr int kAll = (1 << kVectorBytes / sizeof(T)) - 1;
  Mask() = default;
  GPULIN_FN Mask(bool all) : bits(all ? kAll : 0) {}
  GPULIN_FN static Mask from(int bits) { return bit_cast<Mask>(__mmask16(bits)); }
  GPULIN_FN friend Mask operator&&(Mask a, Mask b) { return from(_kand_mask16(a.bits, b.bits)); }
  GPULIN_FN friend Mask operator||(Mask a, Mask b) { return from(_kor_mask16(a.bits, b.bits)); }
  GPULIN_FN friend Mask operator!(Mask a) { return from(_kxor_mask16(a.bits, kAll)); }
  GPULIN_FN friend bool any(Mask a) { return a.bits != 0; }
  GPULIN_FN friend bool lane(Mask a, int l) { return a.bits >> l & 1; }
};
#else
template <class T>
struct Mask {
  using Raw = typename Vector<typename Format<T>::Bits>::Type;
  Raw bits;
  Mask() = default;
  GPULIN_FN Mask(bool all) : bits(all ? ~Raw{} : Raw{}) {}
  template <class Other>
  GPULIN_FN static Mask from(Other bits) {
    Mask m;
    m.bits = (Raw)bits;
    return m;
  }
  GPULIN_FN friend Mask operator&&(Mask a, Mask b) { return from(a.bits & b.bits); }
  GPULIN_FN friend Mask operator||(Mask a, Mask b) { return from(a.bits | b.bits); }
  GPULIN_FN friend Mask operator!(Mask a) { return from(~a.bits); }
  GPULIN_FN friend bool lane(Mask a, int l) { return a.bits[l] != 0; }
  GPULIN_FN friend bool any(Mask a) {
#ifdef GPULIN_INTRINSIC
    GPULIN_X86(movemask, (typename Vector<T>::Type)a.bits);
#else
    typedef unsigned long long Halves __attribute__((vector_size(16)));
    return (((Halves)a.bits)[0] | ((Halves)a.bits)[1]) != 0;
#endif
  }
};
#endif

template <class T>
struct Pack {
  using Raw = typename Vector<T>::Type;
  using Bits = typename Vector<typename Format<T>::Bits>::Type;
  static constexpr int width = kVectorBytes / sizeof(T);
  Raw v;

  Pack() = default;
  GPULIN_FN Pack(Raw raw) : v(raw) {}
  GPULIN_FN explicit Pack(T x) : v(x - Raw{}) {}

  GPULIN_FN friend T lane(Pack a, int l) { return a.v[l]; }
  GPULIN_FN friend void set_lane(Pack& a, int l, T x) { a.v[l] = x; }
  GPULIN_FN friend Pack operator+(Pack a, Pack b) { return a.v + b.v; }
  GPULIN_FN friend Pack operator-(Pack a, Pack b) { return a.v - b.v; }
  GPULIN_FN friend Pack operator*(Pack a, Pack b) { return a.v * b.v; }
  GPULIN_FN friend Pack operator/(Pack a, Pack b) { return a.v / b.v; }
  GPULIN_FN friend Pack operator-(Pack a) { return -a.v; }
  GPULIN_FN friend Pack abs(Pack a) { return (Raw)((Bits)a.v & ~Bits{} >> 1); }

#if defined(__AVX512F__)
#define GPULIN_COMPARE(op, code)                                \
  GPULIN_FN friend Mask<T> operator op(Pack a, Pack b) {        \
    if constexpr (sizeof(T) == 8)                               \
      return Mask<T>::from(_mm512_cmp_pd_mask(a.v, b.v, code)); \
    else                                                        \
      return Mask<T>::from(_mm512_cmp_ps_mask(a.v, b.v, code)); \
  }
  GPULIN_FN friend Pack select(Mask<T> m, Pack a, Pack b) {
    GPULIN_X86(mask_blend, m.bits, b.v, a.v);
  }
  GPULIN_FN friend Pack rough_inverse(Pack a) { GPULIN_X86(rcp14, a.v); }
#else
#define GPULIN_COMPARE(op, code) \
  GPULIN_FN friend Mask<T> operator op(Pack a, Pack b) { return Mask<T>::from(a.v op b.v); }
  GPULIN_FN friend Pack select(Mask<T> m, Pack a, Pack b) {
#if defined(__AVX2__)
    GPULIN_X86(blendv, b.v, a.v, (Raw)m.bits);
#else
    return (Raw)((m.bits & (Bits)a.v) | (~m.bits & (Bits)b.v));
#endif
  }
  GPULIN_FN friend Pack rough_inverse(Pack a) { return T(1) / a.v; }
#endif
  GPULIN_COMPARE(<, _CMP_LT_OQ)
  GPULIN_COMPARE(<=, _CMP_LE_OQ)
  GPULIN_COMPARE(>, _CMP_GT_OQ)
  GPULIN_COMPARE(>=, _CMP_GE_OQ)
  GPULIN_COMPARE(==, _CMP_EQ_OQ)
  GPULIN_COMPARE(!=, _CMP_NEQ_UQ)
#undef GPULIN_COMPARE

#ifdef GPULIN_INTRINSIC
  GPULIN_FN friend Pack min(Pack a, Pack b) { GPULIN_X86(min, a.v, b.v); }
  GPULIN_FN friend Pack max(Pack a, Pack b) { GPULIN_X86(max, a.v, b.v); }
  GPULIN_FN friend Pack sqrt(Pack a) { GPULIN_X86(sqrt, a.v); }
#else
  GPULIN_FN friend Pack min(Pack a, Pack b) { return select(a < b, a, b); }
  GPULIN_FN friend Pack max(Pack a, Pack b) { return select(a > b, a, b); }
  GPULIN_FN friend Pack sqrt(Pack a) {
    for (int l = 0; l < width; ++l) a.v[l] = sqrt(T(a.v[l]));
    return a;
  }
#endif

  GPULIN_FN friend Pack mad(Pack a, Pack b, Pack c) {
#if defined(__FMA__) && defined(__AVX2__)
    GPULIN_X86(fmadd, a.v, b.v, c.v);
#elif GPULIN_HAS_FMA
    for (int l = 0; l < width; ++l) a.v[l] = mad(T(a.v[l]), T(b.v[l]), T(c.v[l]));
    return a;
#else
    return a * b + c;
#endif
  }
};

template <class T>
struct Lanes<Pack<T>> {
  using Scalar = T;
  using Mask = GPULIN_NAMESPACE::Mask<T>;
  using Bits = typename Pack<T>::Bits;
  static constexpr int width = Pack<T>::width;
};

}  // namespace GPULIN_NAMESPACE
