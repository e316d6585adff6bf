// The minima of |f| on the real axis that lie above 0, in extended arithmetic. Each is within
// |Im z| of Re z, for some complex root z (Jensen).
#pragma once

#include "../rescue/extended_sum.h"

namespace GPULIN_NAMESPACE {

// Looks at `count` points round a centre for two between which |f| turns from falling to rising.
template <class V>
GPULIN_OUTLINE double dip_among(const ExtendedSum<V>& sum, double centre, double reach, int count) {
  constexpr int kWidth = Lanes<V>::width;
  const double spacing = 2 * reach / (count - 1);
  const auto offset = [&](int k) { return spacing * k - reach; };
  WideComplex last_slope(0.0);
  double falling_sign = 0;  // of f at the last point, if |f| fell there
  for (int first = 0; first < count; first += kWidth) {
    Wide<V> x;
    for (int l = 0; l < kWidth; ++l)
      put_in_lane(x, l, WideComplex(centre) + WideComplex(offset(first + l)));
    const auto t = sum.evaluate(kWholeSum, x);
    for (int l = 0; l < kWidth; ++l) {
      const WideComplex slope = wide_in_lane(t.f[1], l);
      const double sign = sign_of(t.f[0], l);
      const bool rises = sign == sign_of(t.f[1], l);
      if (rises && sign == falling_sign) {
        const double share = rough_quotient(slope, slope - last_slope).rounded().re;
        return centre + (offset(first + l) - spacing * share);
      }
      falling_sign = rises ? 0 : sign, last_slope = slope;
    }
  }
  return not_a_number<double>();
}

// The minimum that the root z makes, or NaN if it makes none.
template <class V>
GPULIN_FN double dip_near(const ExtendedSum<V>& sum, Complex<double> z) {
  // Tuned: multiples of the widest vector. A few points find the dip of a lone pair. It takes many
  // to find those of a cluster, which can be shallow.
  constexpr int kFew = 8, kMany = 48;
  constexpr int kRoundings = 4;  // Tuned: of Re z, which may be more than Im z
  const double reach = z.im + kRoundings * Format<double>::eps * abs(z.re);
  const double dip = dip_among(sum, z.re, reach, kFew);
  return dip == dip ? dip : dip_among(sum, z.re, 2 * reach, kMany);
}

}  // namespace GPULIN_NAMESPACE
