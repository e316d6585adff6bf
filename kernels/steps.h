// The list of steps. The host's dispatch, the CUDA entry points, the emulator of the tests and the
// catalogue that Python reads are all made from it. A new step needs only its row and its include.
//
// A step is a class with a constructor (call, arena, team), which carves its workspace out of the
// arena, and with run(call, rows), which solves one group of problems. A row has these columns:
//
// - Its name, by which Python asks for it.
// - Its interface, which names its sizes and ports as core/interface.h describes.
// - Its Types, its Grouping and its Sharing, from the enums below.
// - Its weight, which is the cost of a problem beside a usual one of its size. The host shares out
//   its work by that.
// - The next step, which takes the problems that this one leaves kPending, or `none`. The steps of
//   such a chain share their interface. Their status is the output that it is in AnswerIo.
// - Its class, for the number type G in memory. InLanes<G> is G with a problem in each lane, and
//   Doubles is a vector of doubles. On a device both have one lane.
//
// The rows stand in units, each of which the host compiles on its own (cpu/<unit>.cc). So an edit
// of a step's header rebuilds only the units that use it. The order of the rows means nothing.
#pragma once

// clang-format off
#if defined(GPULIN_PENCIL_UNIT) || defined(GPULIN_EVERY_UNIT)
#include "pencil/merge.h"
#include "pencil/steps.h"
#endif
#define GPULIN_PENCIL_STEPS(STEP) \
  STEP(deflate, DeflateIo, kEveryType, kOwnLanes, kBlock, 1, none, DeflateStep<InLanes<G>>) \
  STEP(reduce, ReduceIo, kEveryType, kOwnLanes, kBlock, 1, none, ReduceStep<InLanes<G>>) \
  STEP(eigvals, EigvalsIo, kEveryType, kOwnLanes, kBlock, 1, none, EigvalsStep<InLanes<G>>) \
  STEP(merge, MergeIo, kEveryType, kOwnLanes, kBlock, 1, none, MergeStep<InLanes<G>>)

#if defined(GPULIN_MATRIX_UNIT) || defined(GPULIN_EVERY_UNIT)
#include "matrix/balanced_pencil.h"
#include "matrix/careful.h"
#endif
#define GPULIN_MATRIX_STEPS(STEP) \
  STEP(balance, BalanceIo, kEveryType, kOwnLanes, kThread, 1, none, BalanceStep<InLanes<G>>) \
  STEP(block_pencil, BlockPencilIo, kWideTypes, kOneProblem, kThread, 1, none, \
       BlockPencilStep<WithLanes<G, double>>) \
  STEP(eigenpairs, EigenpairsIo, kWideTypes, kOneProblem, kThread, 1, careful_eigenpairs, \
       EigenpairsStep<WithLanes<G, double>, Doubles>) \
  STEP(careful_eigenpairs, EigenpairsIo, kWideTypes, kOneProblem, kThread, 16, none, \
       CarefulEigenpairsStep<WithLanes<G, double>, Doubles>) \
  STEP(eigenvectors, EigenvectorsIo, kWideTypes, kOneProblem, kThread, 1, none, \
       EigenvectorsStep<WithLanes<G, double>, Doubles>)

#if defined(GPULIN_ROOTS_UNIT) || defined(GPULIN_EVERY_UNIT)
#include "roots/polish.h"
#include "roots/pullback.h"
#endif
#define GPULIN_ROOTS_STEPS(STEP) \
  STEP(polish, RootsIo, kEveryType, kOwnLanes, kThread, 1, refine, \
       PolishStep<Iteration<InLanes<G>>>) \
  STEP(pullback, PullbackIo, kEveryType, kDoubleLanes, kThread, 1, none, PullbackOf<Doubles, G>)

#if defined(GPULIN_REFINE_UNIT) || defined(GPULIN_EVERY_UNIT)
#include "refine/refine.h"
#endif
#define GPULIN_REFINE_STEPS(STEP) \
  STEP(refine, RootsIo, kEveryType, kDoubleLanes, kThread, 4, rescue, \
       RefineStep<WithLanes<G, Doubles>>)

#if defined(GPULIN_RESCUE_UNIT) || defined(GPULIN_EVERY_UNIT)
#include "rescue/real_in.h"
#include "rescue/rescue.h"
#endif
#define GPULIN_RESCUE_STEPS(STEP) \
  STEP(rescue, RootsIo, kEveryType, kOneProblem, kThread, 4, none, RescueStep<Doubles, G>) \
  STEP(real_in, RealInIo, kEveryType, kOneProblem, kThread, 1, none, RealInStep<Doubles, G>)

#if defined(GPULIN_REAL_UNIT) || defined(GPULIN_EVERY_UNIT)
#include "real/by_powers.h"
#include "real/by_samples.h"
#include "real/from_all_roots.h"
#endif
#define GPULIN_REAL_STEPS(STEP) \
  STEP(real_by_powers, RealIo, kRealTypes, kDoubleLanes, kThread, 1, none, \
       ByPowersStep<Doubles, RealOf<G>>) \
  STEP(real_by_samples, RealIo, kRealTypes, kDoubleLanes, kThread, 1, none, \
       BySamplesStep<Doubles, RealOf<G>>) \
  STEP(real_from_all, FromAllRootsIo, kFloat64Only, kOneProblem, kThread, 1, none, \
       FromAllRootsStep<Doubles>)

#if defined(GPULIN_SPLINE_UNIT) || defined(GPULIN_EVERY_UNIT)
#include "spline/roots.h"
#include "spline/slopes.h"
#include "spline/values.h"
#endif
#define GPULIN_SPLINE_STEPS(STEP) \
  STEP(spline_slopes, SlopesIo, kRealTypes, kDoubleLanes, kThread, 1, none, \
       SlopesStep<Doubles, RealOf<G>>) \
  STEP(spline_values, SplineValuesIo, kRealTypes, kOneProblem, kThread, 1, none, \
       SplineValuesStep<RealOf<G>>) \
  STEP(spline_roots, SplineIo, kRealTypes, kOneProblem, kThread, 64, none, \
       SplineRootsStep<Doubles, RealOf<G>>)

#if defined(GPULIN_CURVES_UNIT) || defined(GPULIN_EVERY_UNIT)
#include "curves/contacts.h"
#include "curves/crossings.h"
#endif
#define GPULIN_CURVES_STEPS(STEP) \
  STEP(crossings, curves::PairIo, kFloat64Only, kOneProblem, kThread, 1, none, \
       curves::CrossingsStep) \
  STEP(contacts, curves::PairIo, kFloat64Only, kOneProblem, kThread, 16, none, curves::ContactsStep)

#if defined(GPULIN_POINTS_UNIT) || defined(GPULIN_EVERY_UNIT)
#include "points/nearest.h"
#include "points/winding.h"
#endif
#define GPULIN_POINTS_STEPS(STEP) \
  STEP(winding, curves::WindingIo, kFloat64Only, kOneProblem, kThread, 1, none, \
       curves::WindingStep) \
  STEP(nearest, curves::NearestIo, kFloat64Only, kOneProblem, kThread, 4, none, curves::NearestStep)

#define GPULIN_STEPS(STEP) \
  GPULIN_PENCIL_STEPS(STEP) GPULIN_MATRIX_STEPS(STEP) GPULIN_ROOTS_STEPS(STEP) \
  GPULIN_REFINE_STEPS(STEP) GPULIN_RESCUE_STEPS(STEP) GPULIN_REAL_STEPS(STEP) \
  GPULIN_SPLINE_STEPS(STEP) GPULIN_CURVES_STEPS(STEP) GPULIN_POINTS_STEPS(STEP)

// Only a device has these. Each stands in for the step that its name ends in, at the sizes for which
// gpulin/_backend/geometry.py chooses it.
#ifdef GPULIN_EVERY_UNIT
#include "real/by_team.h"
#include "real/fused.h"
#include "roots/by_team.h"
#include "roots/fused.h"
#endif
#define GPULIN_DEVICE_STEPS(STEP) \
  STEP(fused_polish, RootsIo, kEveryType, kOneProblem, kFused, 1, polish, FusedRootsStep<G>) \
  STEP(team_polish, RootsIo, kEveryType, kOneProblem, kTeam, 1, refine, TeamRootsStep<G>) \
  STEP(fused_real_by_powers, RealIo, kRealTypes, kOneProblem, kFused, 1, real_by_powers, \
       FusedByPowersStep<RealOf<G>>) \
  STEP(fused_real_by_samples, RealIo, kRealTypes, kOneProblem, kFused, 1, real_by_samples, \
       FusedBySamplesStep<RealOf<G>>) \
  STEP(team_real_by_samples, RealIo, kRealTypes, kOneProblem, kTeam, 1, none, \
       TeamBySamplesStep<RealOf<G>>)

#define GPULIN_ALL_STEPS(STEP) GPULIN_STEPS(STEP) GPULIN_DEVICE_STEPS(STEP)
// clang-format on

namespace gpulin_abi {

enum Types : int { kEveryType, kRealTypes, kFloat64Only, kWideTypes };  // the last: of 64 bits

// How many problems run() takes at a time on the host.
enum Grouping : int {
  kOwnLanes,     // one for each lane of their own precision
  kDoubleLanes,  // one for each lane of doubles
  kOneProblem,
};

// Who solves a problem on a device.
enum Sharing : int {
  kThread,
  kBlock,  // part of a warp or a whole block, by its size, so the step must heed its Team
  kTeam,   // a whole block, which may use core/together.h
  kFused,  // a thread, with no scratch; the block then writes the results (see cuda/launch.h)
};

#define GPULIN_NAME_OF(name, ...) name,
enum class Step : int { GPULIN_ALL_STEPS(GPULIN_NAME_OF) none };
#undef GPULIN_NAME_OF

}  // namespace gpulin_abi
