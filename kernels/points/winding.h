// How often one span crosses the ray that goes from a point to the right, upwards less downwards.
//
// What lies on the ray's line counts as below it. A piece that is wholly to one side of the point
// then crosses as its chord does, and any other piece is halved. So no root is ever found, and a
// ray through a vertex or along a tangent is no special case.
#pragma once

#include "lone_span.h"

namespace GPULIN_NAMESPACE::curves {

struct WindingIo {
  GPULIN_SIZES(degree,    // the highest of any span
               deepest);  // how many halvings make a point of any span
  GPULIN_INPUTS(table,    // see lone_span.h
                span, point);
  GPULIN_OUTPUTS(crossings,
                 on_edge);  // whether the point is within the rounding of the span
};

struct WindingStep {
  // Tuned: a piece of this fraction of the rounding is a point. A larger divisor takes more
  // halvings, and places the border of on_edge more sharply.
  static constexpr int kPointDivisor = 4;
  // Derived: the least normal number, which stands in for a height that has underflowed.
  static constexpr double kLeastHeight = 0x1p-1022;

  LoneSpan span;

  GPULIN_FN WindingStep(const Call& call, Arena& arena, Team)
      : span(arena, WindingIo::sizes(call).degree, WindingIo::sizes(call).deepest) {}

  // Of the piece's chord, with the point at 0.
  GPULIN_FN static int chord_crossings(const AnyPiece& piece) {
    const int rise = int(piece[piece.degree()].y > 0) - int(piece[0].y > 0);
    if (piece.bounds.least.x > 0) return rise;
    return piece.bounds.most.x > 0 && cross(piece[0], piece.chord()) * rise > 0 ? rise : 0;
  }

  GPULIN_FN void run(const Call& call, Rows rows) {
    const auto& in = WindingIo::in(call);
    const int row = rows.first;
    const Vec point = *row_of<Vec>(in.point, row);
    span.load(span_in(row_of<double>(in.table, row), *row_of<int>(in.span, row)), point, point);
    // The next span must agree on the side of an end, though it has another scale.
    for (int end = 0; end < 2; ++end) {
      const int i = end * span.curve.degree;
      double& height = span.curve.controls[i].at.y;
      if (span.curve.input_control(i).at.y > point.y) height = max(height, kLeastHeight);
    }

    const double rounding = min(span.curve.input->rounding * span.scale, 1 / kEps);
    Control origin{{0, 0}, 1};
    const Bounds no_extent{};
    const AnyPiece dot{{&origin, span.curve.controls.stride}, no_extent, 0};
    int crossings = 0;
    bool on_edge = false;
    span.descend([&](const AnyPiece& piece) {
      const Vec gap = upper(piece.bounds.least, piece.bounds.most * -1);
      // Once the point is known to be on the edge, any side will do.
      if (!on_edge && max(gap.x, gap.y) <= rounding && !piece.strip_misses(dot, rounding)) {
        if (piece.size() > rounding / kPointDivisor) return kForwards;
        on_edge = true;
      }
      crossings += chord_crossings(piece);
      return kNeither;
    });
    *row_of<int>(WindingIo::out(call).crossings, row) = crossings;
    *row_of<int>(WindingIo::out(call).on_edge, row) = on_edge;
  }
};

}  // namespace GPULIN_NAMESPACE::curves
