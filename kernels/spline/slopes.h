// The slopes of a cubic spline at its nodes, which with the samples give each piece.
//
// A NaN sample is a gap, and each run of samples between gaps is a spline of its own. The lanes
// have their gaps in different places, so each picks its own kind of equation at every node.
// The twin in JAX is gpulin/_bases/spline_slopes.py.
#pragma once

#include "../core/memory.h"

namespace GPULIN_NAMESPACE {

// The slopes, and then a magnitude for each, which is its size before any cancellation. The cubic
// kind needs a third stretch of that length, as its workspace.
struct SlopesIo {
  GPULIN_SIZES(samples, is_pchip);
  GPULIN_INPUTS(values, nodes);
  GPULIN_OUTPUTS(slopes);
};

// The straight line from one sample to the next.
template <class V>
struct Chord {
  V width, slope;
  GPULIN_FN MaskOf<V> exists() const { return slope == slope; }
  GPULIN_FN friend Chord select(MaskOf<V> m, const Chord& a, const Chord& b) {
    return {select(m, a.width, b.width), select(m, a.slope, b.slope)};
  }
};

// before m[i - 1] + own m[i] + after m[i + 1] = value, for the slopes m.
template <class V>
struct SlopeEquation {
  V before, own, after, value, magnitude;

  GPULIN_FN static SlopeEquation known(V slope, V magnitude) {
    return {V(0), V(1), V(0), slope, magnitude};
  }
  GPULIN_FN friend SlopeEquation select(MaskOf<V> m, const SlopeEquation& a,
                                        const SlopeEquation& b) {
    return {select(m, a.before, b.before), select(m, a.own, b.own), select(m, a.after, b.after),
            select(m, a.value, b.value), select(m, a.magnitude, b.magnitude)};
  }
};

// T is the type of the samples in memory.
template <class V, class T>
struct SlopesStep {
  using M = MaskOf<V>;
  using Equation = SlopeEquation<V>;
  struct Series {
    Cursor<V, T> values;
    Cursor<V, double> nodes;
    int count;

    GPULIN_FN Chord<V> chord(int i) const {
      if (i < 0 || i + 1 >= count) return {V(1), not_a_number<V>()};
      const V width = nodes.template get<V>(i + 1) - nodes.template get<V>(i);
      return {width, (values.template get<V>(i + 1) - values.template get<V>(i)) / width};
    }
  };
  int count;
  bool is_pchip;

  GPULIN_FN SlopesStep(const Call& call, Arena&, Team)
      : count(SlopesIo::sizes(call).samples), is_pchip(SlopesIo::sizes(call).is_pchip) {}

  // A cubic's second derivative is continuous. Pchip takes Fritsch and Butland's harmonic mean.
  GPULIN_FN Equation within_run(const Chord<V>& left, const Chord<V>& right) const {
    const V unit = V(1) / (left.width + right.width);
    const V of_left = right.width * unit, of_right = left.width * unit;
    if (!is_pchip) {
      const V a = of_left * left.slope, b = of_right * right.slope;
      return {of_left, V(2), of_right, V(3) * (a + b), V(3) * (abs(a) + abs(b))};
    }
    const V mean = V(3) / ((V(1) + of_left) / left.slope + (V(1) + of_right) / right.slope);
    const M is_monotone = with_sign_of(V(1), left.slope) * right.slope > V(0) && is_finite(mean);
    const V slope = select(is_monotone, mean, V(0));
    return Equation::known(slope, abs(slope));
  }

  // At the first or the last node of a run. Its chords are counted from that end.
  GPULIN_OUTLINE Equation at_end(const Series& series, int i, M is_first) const {
    const auto chord = [&](int k) {
      return select(is_first, series.chord(i + k), series.chord(i - 1 - k));
    };
    const Chord<V> near = chord(0), far = chord(1);
    const V unit = V(1) / (near.width + far.width);
    const V share = near.width * unit, rest = far.width * unit;
    // The parabola through three samples.
    const V slope = mad(share, near.slope - far.slope, near.slope);
    Equation found =
        Equation::known(slope, mad(share, abs(near.slope) + abs(far.slope), abs(near.slope)));
    if (is_pchip) {  // Moler's limits, which keep the piece monotone
      const V sign = with_sign_of(V(1), near.slope);
      found.value = sign * min(max(sign * slope, V(0)), V(3) * abs(near.slope));
      found.magnitude = min(found.magnitude, V(3) * abs(near.slope));
    } else {  // not-a-knot: the first two pieces are one cubic
      const V a = (share + V(2)) * rest * near.slope, b = share * share * far.slope;
      const V after = select(is_first, V(1), V(0));
      const Equation same_cubic{V(1) - after, rest, after, a + b, abs(a) + abs(b)};
      found = select(chord(2).exists(), same_cubic, found);
    }
    const V line = select(near.exists(), near.slope, V(0));
    return select(near.exists() && far.exists(), found, Equation::known(line, abs(line)));
  }

  // Gaussian elimination needs no pivoting here: all the rows but a run's ends are dominant.
  GPULIN_FN void run(const Call& call, Rows rows) const {
    const Series series{{SlopesIo::in(call).values, rows}, {SlopesIo::in(call).nodes, rows}, count};
    const Cursor<V, double> out(SlopesIo::out(call).slopes, rows);
    Chord<V> left = series.chord(-1);
    V slope(0), magnitude(0), next_share(0);
    for (int i = 0; i < count; ++i) {
      stop_if_interrupted();
      const Chord<V> right = series.chord(i);
      const M is_within = left.exists() && right.exists();
      Equation e = within_run(left, right);
      if (any(!is_within)) e = select(is_within, e, at_end(series, i, !left.exists()));
      left = right;
      if (is_pchip) {
        out.put(i, e.value), out.put(count + i, e.magnitude);
        continue;
      }
      const V unit = V(1) / mad(-e.before, next_share, e.own);
      slope = mad(-e.before, slope, e.value) * unit, next_share = e.after * unit;
      // The last factor allows for cancellation in the pivot.
      magnitude = mad(e.before, magnitude, e.magnitude) * unit * max(e.own * unit - V(1), V(1));
      out.put(i, slope), out.put(count + i, magnitude), out.put(2 * count + i, next_share);
    }
    for (int i = count - 2; i >= 0 && !is_pchip; --i) {
      const V share = out.template get<V>(2 * count + i);
      slope = mad(-share, slope, out.template get<V>(i));
      magnitude = mad(share, magnitude, out.template get<V>(count + i));
      out.put(i, slope), out.put(count + i, magnitude);
    }
  }
};

}  // namespace GPULIN_NAMESPACE
