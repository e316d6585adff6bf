// What a driver hands to a step. Plain data, mirrored by gpulin/_backend/call.py.
#pragma once

namespace gpulin_abi {

enum Status : int {
  kPending = -1,  // left to the next step of a chain, or to a task's fallback
  kOk = 0,
  kZeroFunction = 1,
  kInvalidInput = 2,
  kNotConverged = 3,
  kSingular = 4,
};

// Which stage gave a problem its roots.
enum Route : int { kByEigenvalues, kByIteration, kByRefinement, kByRescue };

enum Type : int { kFloat32, kFloat64, kComplex64, kComplex128 };

// A C-ordered array whose first axis runs over the problems.
struct Port {
  char* data;
  long long row_bytes;  // 0 if all the problems share one row
};

constexpr int kMostPorts = 8, kMostSizes = 8;

// Steps read the ports and the sizes by name, through interface.h.
struct Call {
  Port in[kMostPorts], out[kMostPorts];
  int sizes[kMostSizes];
  Type type;
  int count;
};

}  // namespace gpulin_abi
