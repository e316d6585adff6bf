// What a driver hands to a step. Plain data, mirrored by gpulin/_backend/call.py.
#pragma once

namespace gpulin_abi {

enum Status : int {
  kPending = -1,  // only between the stages of the step kRoots
  kOk = 0,
  kZeroFunction = 1,
  kInvalidInput = 2,
  kNotConverged = 3,
  kSingular = 4,
};

// Which stage gave a problem its roots.
enum Route : int { kByEigenvalues, kByIteration, kByRefinement, kByRescue };

enum Step : int {
  kDeflate,
  kReduce,
  kEigvals,
  kMerge,
  kRoots,
  kRestrict,
  kCrossings,
  kContacts,
  kNullVectors,
  kPullback
};

enum Type : int { kFloat32, kFloat64, kComplex64, kComplex128 };

// A C-ordered array whose first axis runs over the problems.
struct Port {
  char* data;
  long long row_bytes;  // 0 if all the problems share one row
};

struct Call {
  Port in[8], out[8];
  int sizes[6];  // each step says what these mean
  int type;
  int count;
};

}  // namespace gpulin_abi
