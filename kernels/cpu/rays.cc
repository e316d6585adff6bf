// Casts a ray to the right from each point, through a hierarchy of spans. It runs on the host
// alone.
//
// Spans that lie wholly to the right of a point cross its ray as their ends say, by the rule of
// points/winding.h. For all the spans under a node that count is a step function of the height, in
// which shared ends cancel. So a ray that meets many spans still visits few nodes.
//
// All memory is the caller's, gpulin/_curves/points/winding.py.
#include <algorithm>

#include "hierarchy.h"

namespace {

using namespace gpulin_tree;

// From this height up to that of the next stair, there are so many crossings. Below a node's first
// stair and from its last there are none.
struct Stair {
  double height;
  Index crossings;
};

// The stairs of node k run from limits[k + 1] up to limits[k].
struct Staircases {
  const Stair* stairs;
  const Index* limits;

  const Stair* begin(Index node) const { return stairs + limits[node + 1]; }
  const Stair* end(Index node) const { return stairs + limits[node]; }

  Index crossings(Index node, double height) const {
    const auto is_below = [](double y, const Stair& stair) { return y < stair.height; };
    const Stair* above = std::upper_bound(begin(node), end(node), height, is_below);
    return above == begin(node) ? 0 : above[-1].crossings;
  }

  // Writes the sum of two nodes' functions, and returns its end.
  Stair* add(Index a, Index b, Stair* sum) const {
    Index of_a = 0, of_b = 0;
    for (const Stair *p = begin(a), *q = begin(b); p != end(a) || q != end(b);) {
      const double height = (q == end(b) || (p != end(a) && p->height < q->height) ? p : q)->height;
      const Index before = of_a + of_b;
      if (p != end(a) && p->height == height) of_a = p++->crossings;
      if (q != end(b) && q->height == height) of_b = q++->crossings;
      if (of_a + of_b != before) *sum++ = {height, of_a + of_b};
    }
    return sum;
  }
};

struct Ray {
  const TreeNode* nodes;
  Staircases staircases;
  double along[kAxes];  // the point, on each axis
  std::int32_t* held;   // where the next span goes whose bounds hold the point

  // The crossings of the spans under a node, but for those that it adds to `held`.
  Index cast(Index at) {
    for (Index crossings = 0;; at = nodes[at].link) {
      const double* least = nodes[at].bounds.least;
      bool misses = along[kY] < least[kY], is_right = false;
      for (int k = 0; k < kAxes; ++k)
        misses |= -along[k] < least[k + kAxes], is_right |= along[k] < least[k];
      if (misses) return crossings;
      if (is_right) return crossings + staircases.crossings(at, along[kY]);
      if (is_leaf(nodes[at])) {
        *held++ = std::int32_t(~nodes[at].link);
        return crossings;
      }
      crossings += cast(at + 1);
    }
  }
};

}  // namespace

// Fills limits[count + 1] and stairs, from the heights[spans, 2] of each span's two ends. Returns
// whether `capacity` stairs were enough.
extern "C" __attribute__((visibility("default"))) int gpulin_build_staircases(
    const TreeNode* nodes, const double* heights, Index* limits, Stair* stairs, Index count,
    Index capacity) {
  const Staircases built{stairs, limits};
  Stair* next = stairs;
  limits[count] = 0;
  for (Index at = count - 1; at >= 0; --at) {
    const Index room = stairs + capacity - next, link = nodes[at].link;
    if (is_leaf(nodes[at])) {
      if (room < 2) return false;
      const double from = heights[2 * ~link], to = heights[2 * ~link + 1];
      if (from != to) {
        *next++ = {std::min(from, to), from < to ? 1 : -1};
        *next++ = {std::max(from, to), 0};
      }
    } else {
      if (room < (built.end(at + 1) - built.begin(at + 1)) + (built.end(link) - built.begin(link)))
        return false;
      next = built.add(at + 1, link, next);
    }
    limits[at] = next - stairs;
  }
  return true;
}

// Takes points[count, 2] in turn, and returns how many it took before `enough` spans were held.
// Each gets its crossings by the spans that lie to one side, and how many others it has added to
// `held`, which needs room for `enough` and all the spans.
extern "C" __attribute__((visibility("default"))) Index gpulin_cast_rays(
    const TreeNode* nodes, const Index* limits, const Stair* stairs, const double* points,
    Index* crossings, Index* counts, std::int32_t* held, Index count, Index enough) {
  Index k = 0;
  for (std::int32_t* next = held; k < count && next - held < enough; ++k) {
    const double x = points[2 * k], y = points[2 * k + 1];
    Ray ray{nodes, {stairs, limits}, {x, y, x + y, x - y}, next};
    crossings[k] = ray.cast(0);
    counts[k] = ray.held - next;
    next = ray.held;
  }
  return k;
}
