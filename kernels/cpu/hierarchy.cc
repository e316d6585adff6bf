// A hierarchy of bounding octagons, for the broad phase of curves. It runs on the host alone.
//
// All memory is the caller's, gpulin/_curves/trees.py, so a join can stop and go on at any pair.
#include "hierarchy.h"

#include <algorithm>
#include <utility>

namespace {

using namespace gpulin_tree;

struct TreeItem {
  double centre[2];
  Index number;
};

struct NodePair {
  Index p, q;
};

// Halves the items along their longer side, so the depth is log2 of their count for any data.
void build(const Octagon* octagons, TreeItem* items, Index count, TreeNode* nodes, Index at) {
  if (count == 1) {
    nodes[at] = {octagons[items->number], ~items->number};
    return;
  }
  double spread[2];
  for (int k = 0; k < 2; ++k) {
    double lo = items->centre[k], hi = lo;
    for (Index i = 1; i < count; ++i)
      lo = std::min(lo, items[i].centre[k]), hi = std::max(hi, items[i].centre[k]);
    spread[k] = hi - lo;
  }
  const int axis = spread[1] > spread[0];
  const Index half = count / 2, second = at + 2 * half;
  std::nth_element(
      items, items + half, items + count,
      [axis](const TreeItem& a, const TreeItem& b) { return a.centre[axis] < b.centre[axis]; });
  build(octagons, items, half, nodes, at + 1);
  build(octagons, items + half, count - half, nodes, second);
  nodes[at] = {nodes[at + 1].bounds, second};
  nodes[at].bounds.include(nodes[second].bounds);
}

}  // namespace

// Tree k holds the octagons numbers[starts[k]:starts[k + 1]], of which there is at least one, and
// its root is nodes[2 starts[k] - k]. items[starts[trees]] is scratch.
extern "C" __attribute__((visibility("default"))) void gpulin_build_hierarchy(
    const Octagon* octagons, const Index* numbers, const Index* starts, TreeItem* items,
    TreeNode* nodes, Index trees) {
  for (Index i = 0; i < starts[trees]; ++i) {
    const Octagon& octagon = octagons[numbers[i]];
    items[i] = {{octagon.twice_centre(kX), octagon.twice_centre(kY)}, numbers[i]};
  }
  for (Index k = 0; k < trees; ++k)
    build(octagons, items + starts[k], starts[k + 1] - starts[k], nodes, 2 * starts[k] - k);
}

// Writes the next pairs of items that meet to pairs[2, capacity], and returns how many.
// stack[*waiting] has the pairs of nodes that are left, and grows by at most 1 for each level of
// either tree. A tree that is joined with itself gives each pair of different items once, in order.
// Each pair of nodes takes one of the *visits, and the join stops when none is left.
extern "C" __attribute__((visibility("default"))) Index
gpulin_join_hierarchies(const TreeNode* a, const TreeNode* b, NodePair* stack, Index* waiting,
                        Index* visits, Index* pairs, Index capacity) {
  Index count = 0, top = *waiting, left = *visits;
  const auto consider = [&](Index p, Index q) {
    stack[top] = {p, q};
    top += a[p].bounds.meets(b[q].bounds);
  };
  for (; top && left > 0 && count < capacity; --left) {
    const auto [p, q] = stack[--top];
    const TreeNode &x = a[p], &y = b[q];
    if (&x == &y) {
      if (is_leaf(x)) continue;
      stack[top++] = {x.link, x.link};
      stack[top++] = {p + 1, p + 1};
      consider(p + 1, x.link);
    } else if (is_leaf(x) && is_leaf(y)) {
      if (!x.bounds.meets(y.bounds)) continue;  // nothing has tested the two roots yet
      Index i = ~x.link, j = ~y.link;
      if (a == b && j < i) std::swap(i, j);
      pairs[count] = i, pairs[capacity + count++] = j;
    } else if (is_leaf(y) ||
               (!is_leaf(x) && x.bounds.half_perimeter() >= y.bounds.half_perimeter())) {
      consider(x.link, q), consider(p + 1, q);
    } else {
      consider(p, y.link), consider(p, q + 1);
    }
  }
  *waiting = top, *visits = left;
  return count;
}
