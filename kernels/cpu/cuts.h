// Chooses a curve that parts many pairs of spans, by trying some on a sample of them.
#pragma once

#include <cstdint>
#include <variant>

#include "hierarchy.h"
#include "implicit.h"

namespace gpulin_tree {

// The arrays of a table of spans. gpulin/_curves/partition.py has the same fields.
struct SpanTable {
  const Control* controls;
  const Index* start;
  const double* reach;
  const Octagon* octagons;

  Span operator[](Index k) const {
    return {controls + start[k], int(start[k + 1] - start[k] - 1), reach[k]};
  }
};

// A stretch of the list of the spans' numbers.
struct Run {
  Index *first, *last;

  Index size() const { return last - first; }
};

// The curve on which a function has the value `level`. No span below it meets one above it.
struct Cut {
  std::variant<Line, Implicit<2>, Implicit<3>> function;
  Interval aim;  // the values near the span that it runs along
  double level = 0;
  double parted = 0;  // the share of the sample's pairs that it parts
  double merit = 0;
};

class CutSearch {
 public:
  // The pairs are those between a and b, or those within a if b is the same run.
  CutSearch(const SpanTable& spans, Run a, Run b)
      : sides_(a.first == b.first ? 1 : 2), state_(a.size() * 31 + *b.first) {
    const Run runs[] = {a, b};
    for (int side = 0; side < sides_; ++side) {
      const Index size = runs[side].size();
      const Index wanted = std::clamp<Index>(size / kSpansPerSample, kLeastSample, kMostSample);
      count_[side] = int(std::min(size, wanted));
      for (int k = 0; k < count_[side]; ++k) {  // one from each of as many equal stretches
        const Index from = k * size / count_[side], to = (k + 1) * size / count_[side];
        sample_[side][k] = spans[runs[side].first[from + random(to - from)]];
      }
    }
  }

  // Tries the cuts that run along one span after another, the cheapest first.
  Cut best() {
    const int pivots = std::min(count_[0], count_[sides_ - 1]) / kSamplePerPivot + 1;
    for (int k = 0; k <= pivots; ++k) {
      const int side = k % sides_;
      const Span& pivot = sample_[side][random(count_[side])];
      const Line chord = Line::chord_of(pivot);
      if (suits(Line{chord.x, chord.y, 1, 0}, pivot) ||
          suits(Line{chord.x, chord.y, 0, 1}, pivot) || suits(chord, pivot) ||
          (pivot.degree > 1 && suits(Framed(pivot).conic(), pivot)) ||
          (pivot.degree == 3 && suits(Framed(pivot).cubic(), pivot)))
        break;
    }
    return best_;
  }

 private:
  // Tuned: larger samples and more pivots find better cuts, and take longer to.
  static constexpr int kLeastSample = 8, kMostSample = 64, kSpansPerSample = 16;
  static constexpr int kSamplePerPivot = 4;
  // Tuned: a cut with this merit ends the search. One that halves the spans cleanly has 1/2.
  static constexpr double kGoodMerit = 0.3;

  // Knuth's linear congruential generator, so that every run makes the same cuts.
  Index random(Index bound) {
    state_ = state_ * 6364136223846793005u + 1442695040888963407u;
    return Index((state_ >> 32) * std::uint64_t(bound) >> 32);
  }

  // Rates the two levels that pass just beside the pivot. Returns whether the search may end.
  template <class Function>
  bool suits(const Function& function, const Span& pivot) {
    const Interval own = function.over(pivot);
    const double levels[] = {own.lo, own.hi};
    int below[2][2] = {}, above[2][2] = {};  // [level][side]
    for (int side = 0; side < sides_; ++side) {
      for (int k = 0; k < count_[side]; ++k) {
        const Interval values = function.over(sample_[side][k], own);
        for (int i = 0; i < 2; ++i)
          below[i][side] += values.hi <= levels[i], above[i][side] += values.lo > levels[i];
      }
    }
    const int b = sides_ - 1;
    const double pairs = count_[0] * count_[b];
    for (int i = 0; i < 2; ++i) {
      const double parted = (below[i][0] * above[i][b] + above[i][0] * below[i][b]) / pairs;
      // A span that the cut passes through has to be taken against both sides.
      const double clear = (below[i][0] + above[i][0]) * (below[i][b] + above[i][b]) / pairs;
      if (parted * clear > best_.merit) best_ = {function, own, levels[i], parted, parted * clear};
    }
    return best_.merit >= kGoodMerit;
  }

  int sides_, count_[2];
  std::uint64_t state_;
  Span sample_[2][kMostSample];
  Cut best_;
};

}  // namespace gpulin_tree
