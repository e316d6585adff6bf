// The nodes of a hierarchy of bounding octagons, which hierarchy.cc builds.
#pragma once

#include <algorithm>
#include <cstdint>

namespace gpulin_tree {

using Index = std::int64_t;

enum Axis { kX, kY, kSum, kDifference, kAxes };  // x, y, x + y and x - y

// The lower bounds along the axes, and then along their negatives.
struct Octagon {
  double least[2 * kAxes];

  double extent(int axis) const { return -(least[axis] + least[axis + kAxes]); }
  double twice_centre(int axis) const { return least[axis] - least[axis + kAxes]; }
  double half_perimeter() const { return extent(kX) + extent(kY); }  // of its box

  void include(const Octagon& other) {
    for (int k = 0; k < 2 * kAxes; ++k) least[k] = std::min(least[k], other.least[k]);
  }

  bool meets(const Octagon& other) const {
    bool all = true;
    for (int k = 0; k < 2 * kAxes; ++k) all &= least[k] <= -other.least[k ^ kAxes];
    return all;
  }
};

// A node's first child comes right after it.
struct TreeNode {
  Octagon bounds;
  Index link;  // the second child, or for a leaf the complement of its item
};

inline bool is_leaf(const TreeNode& node) { return node.link < 0; }

}  // namespace gpulin_tree
