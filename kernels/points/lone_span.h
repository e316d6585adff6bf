// One span of a table and one point, in a frame of their own. The point queries build on it.
#pragma once

#include "../curves/walk.h"

namespace GPULIN_NAMESPACE::curves {

// A table starts with the place of each span in it, and a place holds a SpanHeader and its
// controls. gpulin/_curves/points/tables.py writes it. All the problems of a call share it.
GPULIN_FN const SpanHeader* span_in(const double* table, int span) {
  return reinterpret_cast<const SpanHeader*>(table + (long long)table[span]);
}

// Whether the halves of a piece are to be visited, and in which order.
enum Halves : int { kNeither, kForwards, kBackwards };

struct LoneSpan {
  struct Node {
    short slot, depth;
  };

  Walk walk;
  View<Node> stack;
  Curve curve;  // its controls are those of the walk's first slot
  double scale;

  GPULIN_FN LoneSpan(Arena& arena, int degree, int deepest)
      : walk(arena, degree, deepest), stack(arena.take<Node>(deepest + 1)), curve{}, scale(1) {
    walk.degree_a = walk.degree_b = 0;
    curve.controls = walk.controls, curve.scratch = arena.take<Control>(degree + 1);
  }

  // Moves `origin` to 0, and scales the span and the point by a power of two.
  GPULIN_FN void load(const SpanHeader* input, Vec origin, Vec point) {
    curve.input = input, curve.degree = int(input->degree), curve.rational = false;
    Vec least = curve.input_control(0).at, most = least;
    for (int i = 1; i <= curve.degree; ++i) {
      const Control& c = curve.input_control(i);
      least = lower(least, c.at), most = upper(most, c.at);
      curve.rational |= c.weight != curve.input_control(0).weight;
    }
    const Vec reach = upper(most, point) - lower(least, point);
    scale = unit_scale(max(reach.x, reach.y));
    curve.extent = max(most.x - least.x, most.y - least.y) * scale;
    for (int i = 0; i <= curve.degree; ++i) {
      const Control& c = curve.input_control(i);
      curve.controls[i] = {(c.at - origin) * scale, curve.rational ? c.weight : 1};
    }
  }

  // Asks visit(piece) about the span, and then about the halves. The caller has chosen the depth so
  // that the deepest pieces are points, whatever the weights. Their parameters may by then be too
  // close to tell apart, at which Walk::run would give up.
  template <bool kCubic = false, class F>
  GPULIN_FN void descend(F visit) {
    const int n = curve.degree;
    walk.measure<kCubic>(0, n, 0, 1);
    int top = 0;
    for (Node node{0, 0};;) {
      const Halves halves =
          visit(Piece<kCubic>{walk.controls + node.slot * walk.pitch, walk.bounds[node.slot], n});
      if (halves != kNeither && node.depth < walk.deepest) {
        const short depth = node.depth + 1, first = 2 * depth + (halves == kBackwards);
        walk.halve<kCubic>(node.slot, n, 2 * depth);
        stack[top++] = Node{short(first ^ 1), depth};
        node = {first, depth};
      } else {
        if (top == 0) return;
        node = stack[--top];
      }
    }
  }
};

}  // namespace GPULIN_NAMESPACE::curves
