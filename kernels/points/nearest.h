// The point of a set of spans that is nearest to a given point, by branch and bound in their tree.
#pragma once

#include "projection.h"

namespace GPULIN_NAMESPACE::curves {

struct NearestIo {
  GPULIN_SIZES(degree,   // the highest of any span
               deepest,  // how many halvings make a point of any span
               height);  // at least the levels of the tree
  GPULIN_INPUTS(table,   // see lone_span.h
                tree,    // of Branch, with the root first
                point);
  GPULIN_OUTPUTS(span, u, xy, distance);
};

// A node of cpu/hierarchy.h, all in doubles. Its first child comes right after it.
struct Branch {
  double least[8];  // the lower bounds of x, y, x + y and x - y, and then those of their negatives
  double link;      // the second child, or for a leaf -1 less its span
};

struct NearestStep {
  Projection projection;
  View<int> waiting;

  GPULIN_FN NearestStep(const Call& call, Arena& arena, Team)
      : projection(arena, NearestIo::sizes(call).degree, NearestIo::sizes(call).deepest),
        waiting(arena.take<int>(NearestIo::sizes(call).height)) {}

  // From the node's upright box and its diagonal one, for Record::rules_out.
  GPULIN_FN static double lower_bound(const Branch& node, const Record& record) {
    const double* least = node.least;
    const auto square = [&](int k, Vec p) GPULIN_INLINED {
      return record.square_of(
          upper(Vec{least[k], least[k + 1]} - p, Vec{least[k + 4], least[k + 5]} + p));
    };
    const Vec p = record.point;
    return max(square(0, p), square(2, {p.x + p.y, p.x - p.y}) / 2);
  }

  GPULIN_FN void run(const Call& call, Rows rows) {
    const int row = rows.first;
    const double* table = row_of<double>(NearestIo::in(call).table, row);
    const Branch* tree = row_of<Branch>(NearestIo::in(call).tree, row);
    Record record{*row_of<Vec>(NearestIo::in(call).point, row), {}, 1, 0};
    record.set({controls_after(span_in(table, 0))->at, {}, {}, 0, 0, false});

    for (int at = 0, top = 0; at >= 0;) {
      const int link = int(tree[at].link);
      if (link < 0) {
        projection.run(table, ~link, record);
      } else {
        const double first = lower_bound(tree[at + 1], record);
        const double second = lower_bound(tree[link], record);
        waiting[top] = second < first ? at + 1 : link;
        top += !record.rules_out(max(first, second));
        at = second < first ? link : at + 1;
        if (!record.rules_out(min(first, second))) continue;
      }
      stop_if_interrupted();
      do at = top ? waiting[--top] : -1;
      while (at >= 0 && record.rules_out(lower_bound(tree[at], record)));
    }

    const auto& out = NearestIo::out(call);
    *row_of<int>(out.span, row) = record.best.span;
    *row_of<double>(out.u, row) = record.best.u;
    *row_of<Vec>(out.xy, row) = record.best.origin + record.best.offset;
    *row_of<double>(out.distance, row) = record.distance();
  }
};

}  // namespace GPULIN_NAMESPACE::curves
