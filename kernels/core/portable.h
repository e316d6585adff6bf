// Every difference between the host and a CUDA device, and the scalar lane.
//
// The kernels are written over a lane type V. On a device V is float or double and holds one
// problem; on the host it is a Pack (cpu/pack.h) and holds one problem in each SIMD lane. Nothing
// that a device compiles includes a system header, because NVRTC has none.
//
// Build with contraction off (-ffp-contract=off, --fmad=false). Each fused multiply-add is
// spelled out, which keeps conjugate pairs exact and the error-free sums of wide.h valid.
#pragma once

#ifdef __FAST_MATH__
#error "gpulin's tests and error-free sums need IEEE arithmetic. Build without -ffast-math."
#endif

#ifdef __CUDACC__
#define GPULIN_FN __device__ __forceinline__
// A kernel that is compiled for one shape (see cuda/launch.h) inlines everything, so that its sizes
// reach every loop as constants.
#ifdef GPULIN_FIXED_SIZES
#define GPULIN_OUTLINE GPULIN_FN
#else
#define GPULIN_OUTLINE __device__ __noinline__ inline
#endif
#define GPULIN_MATH(name) ::name
#else
// Inlined and instrumented, the kernels would take many times as long to compile.
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define GPULIN_FN inline
#else
#define GPULIN_FN inline __attribute__((always_inline))
#endif
#define GPULIN_OUTLINE __attribute__((noinline)) inline
#define GPULIN_MATH(name) __builtin_##name
#endif

#define GPULIN_INLINED __attribute__((always_inline))  // for a lambda

// A loop over the few terms of a Jet. GCC keeps a struct in registers only if every loop that
// indexes it is unrolled early, which it does not do unasked. The condition must hold no call.
#if defined(__GNUC__) && !defined(__clang__) && !defined(__CUDACC__)
#define GPULIN_FOR_TERMS _Pragma("GCC unroll 3") for
#else
#define GPULIN_FOR_TERMS for
#endif

// A loop over a sum's polynomials or coefficients. Once it is unrolled for one shape, every choice
// of a basis is made, and the coefficients are in registers. A loop whose body is long must stay
// rolled there, or the kernel takes several times as long to compile.
#if defined(__CUDACC__) && defined(GPULIN_FIXED_SIZES)
#define GPULIN_FOR_SHAPE _Pragma("unroll") for
#define GPULIN_FOR_ROLLED _Pragma("unroll 1") for
#else
#define GPULIN_FOR_SHAPE for
#define GPULIN_FOR_ROLLED for
#endif

#if defined(__CUDACC__) || defined(__FMA__) || defined(__aarch64__)
#define GPULIN_HAS_FMA 1
#else
#define GPULIN_HAS_FMA 0
#endif

// The host compiles these headers once for each instruction set. Each build has its own
// namespace, or the linker could hand AVX-512 code to a caller that must not run it.
#ifndef GPULIN_NAMESPACE
#define GPULIN_NAMESPACE gpulin
#endif

namespace GPULIN_NAMESPACE {

// The threads that share one problem. They all run the same control flow, and every write to
// shared data stands between two calls of sync(), so that reads are safe anywhere else.
#ifdef GPULIN_DEVICE
constexpr int kWarp = 32;
struct Team {
  int rank, size;  // a whole block, or a power of two that divides a warp
  GPULIN_FN void sync() const {
    if (size > kWarp)
      __syncthreads();
    else if (size > 1)
      __syncwarp(~0u >> (kWarp - size) << (threadIdx.x % kWarp - rank));
  }
};
GPULIN_FN Team alone() { return {0, 1}; }
using Stride = int;  // threads interleave their workspaces, so that accesses coalesce
#else
struct Team {
  static constexpr int rank = 0, size = 1;
  GPULIN_FN void sync() const {}
};
GPULIN_FN Team alone() { return {}; }
struct Stride {
  GPULIN_FN constexpr operator int() const { return 1; }
};
#endif

// IEEE 754. `digits` counts the stored bits of the fraction, and `least` is the least normal
// number. From `safe_least` up, whatever underflows is below a rounding.
template <class T>
struct Format;
template <>
struct Format<float> {
  using Bits = unsigned;
  static constexpr int digits = 23, bias = 127;
  static constexpr float eps = 0x1p-23f, least = 0x1p-126f, most = 0x1.fffffep127f;
  static constexpr float safe_least = least / eps;
};
template <>
struct Format<double> {
  using Bits = unsigned long long;
  static constexpr int digits = 52, bias = 1023;
  static constexpr double eps = 0x1p-52, least = 0x1p-1022, most = 0x1.fffffffffffffp1023;
  static constexpr double safe_least = least / eps;
};

template <class V>
struct Lanes {
  using Scalar = V;
  using Mask = bool;
  using Bits = typename Format<V>::Bits;
  static constexpr int width = 1;
};
template <class V>
using ScalarOf = typename Lanes<V>::Scalar;
template <class V>
using MaskOf = typename Lanes<V>::Mask;
template <class V>
using FormatOf = Format<ScalarOf<V>>;
template <class V>
constexpr bool kHas64Bits = sizeof(ScalarOf<V>) == 8;

template <class To, class From>
GPULIN_FN To bit_cast(const From& from) {
  static_assert(sizeof(To) == sizeof(From));
  To to;
  GPULIN_MATH(memcpy)(&to, &from, sizeof(To));
  return to;
}

template <class X>
GPULIN_FN void swap(X& a, X& b) {
  const X kept = a;
  a = b;
  b = kept;
}

GPULIN_FN bool any(bool m) { return m; }
GPULIN_FN bool lane(bool m, int) { return m; }
GPULIN_FN int min(int a, int b) { return a < b ? a : b; }
GPULIN_FN int max(int a, int b) { return a > b ? a : b; }

// min and max return their second argument if either is NaN, as the x86 instructions do.
#define GPULIN_SCALAR_LANE(T, suffix)                                      \
  GPULIN_FN T select(bool m, T a, T b) { return m ? a : b; }               \
  GPULIN_FN T lane(T a, int) { return a; }                                 \
  GPULIN_FN void set_lane(T& a, int, T b) { a = b; }                       \
  GPULIN_FN T min(T a, T b) { return a < b ? a : b; }                      \
  GPULIN_FN T max(T a, T b) { return a > b ? a : b; }                      \
  GPULIN_FN T abs(T a) { return GPULIN_MATH(fabs##suffix)(a); }            \
  GPULIN_FN T sqrt(T a) { return GPULIN_MATH(sqrt##suffix)(a); }           \
  GPULIN_FN T mad(T a, T b, T c) {                                         \
    return GPULIN_HAS_FMA ? GPULIN_MATH(fma##suffix)(a, b, c) : a * b + c; \
  }
GPULIN_SCALAR_LANE(float, f)
GPULIN_SCALAR_LANE(double, )
#undef GPULIN_SCALAR_LANE

// 1 / a to 14 bits or more.
#ifdef __CUDACC__
GPULIN_FN float rough_inverse(float a) {
  asm("rcp.approx.ftz.f32 %0, %0;" : "+f"(a));
  return a;
}
GPULIN_FN double rough_inverse(double a) {
  asm("rcp.approx.ftz.f64 %0, %0;" : "+d"(a));
  return a;
}
#else
GPULIN_FN float rough_inverse(float a) { return 1 / a; }
GPULIN_FN double rough_inverse(double a) { return 1 / a; }
#endif

GPULIN_OUTLINE double log2(double a) { return GPULIN_MATH(log2)(a); }
GPULIN_OUTLINE double exp2(double a) { return GPULIN_MATH(exp2)(a); }
GPULIN_OUTLINE double cos(double a) { return GPULIN_MATH(cos)(a); }
GPULIN_OUTLINE double sin(double a) { return GPULIN_MATH(sin)(a); }
GPULIN_FN double floor(double a) { return GPULIN_MATH(floor)(a); }

// Makes a device read its shared memory again from here on, and not hold it in registers. No
// access moves across it.
GPULIN_FN void forget_loads() {
#ifdef __CUDACC__
  asm volatile("" ::: "memory");
#endif
}

// CuPy builds with -ftz=true, under which a plain cast would flush float32 subnormals.
GPULIN_FN double widen(float a) {
#ifdef __CUDACC__
  double wide;
  asm("cvt.f64.f32 %0, %1;" : "=d"(wide) : "f"(a));
  return wide;
#else
  return double(a);
#endif
}
GPULIN_FN double widen(double a) { return a; }

// Rounds a to a T. GCC 12's vectorizers can drop a rounding to float that is widened again, so
// wherever the rounded value is used as a double it must come from here, through memory.
template <class T>
GPULIN_FN T narrow(double a) {
#ifndef __CUDACC__
  if constexpr (sizeof(T) < sizeof(double)) {
    const volatile T kept = T(a);
    return kept;
  }
#endif
  return T(a);
}

}  // namespace GPULIN_NAMESPACE
