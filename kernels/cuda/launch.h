// How a grid of CUDA threads takes a step's problems. gpulin/_backend/geometry.py chooses the grid.
//
// A kernel can be compiled for one shape of problem, by defining the macros GPULIN_FIXED_... before
// this file. They only repeat what the Launch says, as constants, so they change no result.
#pragma once
#define GPULIN_DEVICE
#include "../core/together.h"

namespace gpulin_abi {

// Where the workspaces are.
enum Mode : int {
  kInterleaved,  // in `scratch`, one for each thread, so that accesses coalesce
  kShared,       // in shared memory, one for each team
  kGlobal,       // in `scratch`, one for each block
};

// These are plain data, mirrored by gpulin/_backend/geometry.py and cuda.py.
struct Plan {
  long long mode;
  long long block, team;  // the threads in a block, and those that share a problem
  long long common;       // the bytes of shared memory that come before any workspace
  long long workspace;    // the bytes of one problem
  long long bases;        // a fused step's: how many of those are for its own bases
  long long registers;    // and the bytes of its arrays in registers
};

struct Launch {
  Call call;
  Plan plan;
  char* scratch;
  const int* live;    // how many problems to solve
  const int* listed;  // their rows; if null, the first ones, and the results of the rest are zero
  // If `status` is given, the rows that end with the status `unfinished` are listed in `left`.
  const int* status;
  long long unfinished;
  int *left, *left_count;
};

}  // namespace gpulin_abi

namespace GPULIN_NAMESPACE {

using Complex64 = Complex<float>;
using Complex128 = Complex<double>;
template <class G>
using InLanes = G;
using Doubles = double;

#ifdef GPULIN_FIXED_PLAN
constexpr int kRegisterBytes = Plan{GPULIN_FIXED_PLAN}.registers;
GPULIN_FN Plan plan_of(const Launch&) { return {GPULIN_FIXED_PLAN}; }
#else
constexpr int kRegisterBytes = 4096;  // Derived: more than geometry.py lets a fused step have
GPULIN_FN Plan plan_of(const Launch& launch) { return launch.plan; }
#endif

template <class Word>
GPULIN_FN void clear_words(char* start, long long bytes) {
  const long long threads = gridDim.x * blockDim.x, count = bytes / sizeof(Word);
  GPULIN_FOR_ROLLED (long long i = blockIdx.x * blockDim.x + threadIdx.x; i < count; i += threads)
    reinterpret_cast<Word*>(start)[i] = 0;
}

// Returns how many problems there are to solve.
GPULIN_FN int clear_padding(const Launch& launch) {
  const Call& call = launch.call;
  const int live = min(*launch.live, call.count);
  if (launch.listed || live == call.count) return live;
  GPULIN_FOR_SHAPE (int k = 0; k < kMostPorts; ++k) {
    char* padding = row_of<char>(call.out[k], live);
    const long long bytes = (call.count - live) * call.out[k].row_bytes;
    call.out[k].row_bytes % sizeof(int) ? clear_words<char>(padding, bytes)
                                        : clear_words<int>(padding, bytes);
  }
  return live;
}

GPULIN_FN void list_if_unfinished(const Launch& launch, int row) {
  if (launch.status && launch.status[row] == launch.unfinished)
    launch.left[atomicAdd(launch.left_count, 1)] = row;
}

GPULIN_FN char* shared_bytes(int offset) { return reinterpret_cast<char*>(shared_memory) + offset; }

GPULIN_FN Region whole(char* base) { return {base, 1, 0, 0}; }

// Runs step S on the problems of this thread's team.
template <class S>
GPULIN_FN void for_each_problem(const Launch& launch) {
  const Plan plan = plan_of(launch);
  const int live = clear_padding(launch);
  const Team team{int(threadIdx.x % unsigned(plan.team)), int(plan.team)};
  const int in_block = threadIdx.x / unsigned(plan.team), each_block = int(plan.block) / team.size;
  const int own = blockIdx.x * each_block + in_block, teams = gridDim.x * each_block;
  // Listed problems are hard, each in its own way, so a short list is spread over the blocks.
  const int first = launch.listed ? in_block * gridDim.x + blockIdx.x : own;
  if (first >= live) return;
  Region memory{launch.scratch, teams, own, 0};
  if (plan.mode == kShared) memory = whole(shared_bytes(plan.common + in_block * plan.workspace));
  if (plan.mode == kGlobal) memory = whole(launch.scratch + own * plan.workspace);
  Arena arena{memory};
  S step(launch.call, arena, team);
  for (int place = first; place < live; place += teams) {
    const Rows row{launch.listed ? launch.listed[place] : place, 1};
    step.run(launch.call, row);
    if (team.rank == 0) list_if_unfinished(launch, row[0]);
  }
}

// Runs a fused step, which has two more functions: share_bases(call, row, block) before any
// problem, and write(call, tile) after the block has solved a tile of them.
template <class S>
GPULIN_FN void for_each_tile(const Launch& launch) {
  const Plan plan = plan_of(launch);
  const int live = clear_padding(launch);
  const Team block{int(threadIdx.x), int(plan.block)};
  if (int(blockIdx.x) * block.size >= live) return;
  double own[kRegisterBytes / sizeof(double) + 1];
  const int start = plan.common + block.rank * plan.workspace;
  Arena arena{whole(shared_bytes(start + plan.bases)), whole(reinterpret_cast<char*>(own)),
              whole(shared_bytes(plan.bases ? start : kMailboxBytes)), true, true};
  S step(launch.call, arena, alone());
  if (!plan.bases) step.share_bases(launch.call, {0, 1}, block);
  for (int first = blockIdx.x * block.size; first < live; first += gridDim.x * block.size) {
    const int row = first + block.rank;
    if (row < live) step.run(launch.call, {row, 1}), list_if_unfinished(launch, row);
    block.sync();  // all see the results
    step.write(launch.call, Tile{block, first, min(live - first, block.size), int(plan.workspace)});
    block.sync();  // all have read them
  }
}

}  // namespace GPULIN_NAMESPACE
