// Tells Python what steps.h says of each step. gpulin/_backend/catalogue.py has the other side.
#define GPULIN_EVERY_UNIT
#include "driver.h"

namespace GPULIN_NAMESPACE {

struct CatalogueEntry {
  const char *name, *sizes, *inputs, *outputs, *next;
  int types, sharing;
};

#define GPULIN_DESCRIBE(name, Io, types, grouping, sharing, weight, next, ...) \
  {#name, Io::kSizesNames, Io::kInputsNames, Io::kOutputsNames, #next, types, sharing},
constexpr CatalogueEntry kCatalogue[] = {GPULIN_ALL_STEPS(GPULIN_DESCRIBE)};

// The bytes that a problem needs on a device. Only a fused step has the last two apart.
struct Footprint {
  long long workspace, registers, bases;
};

// This build has one lane, as a device has. A step's own constructor adds up its workspace.
template <class S, Sharing kSharing>
Footprint footprint_of(const Call& call) {
  Arena arena{};
  arena.has_registers = arena.is_fused = kSharing == kFused;
  S step(call, arena, Team{});
  const auto padded = [](const Region& part) {
    constexpr int kAlignment = 8;  // of the widest number, so that workspaces can stand in a row
    return (part.used + kAlignment - 1) / kAlignment * kAlignment;
  };
  return {padded(arena), padded(arena.registers), padded(arena.bases)};
}

template <class G>
Footprint device_footprint(const Call& call, Step step) {
#define GPULIN_MEASURE(name, Io, types, grouping, sharing, weight, next, ...) \
  footprint_of<__VA_ARGS__, sharing>,
  constexpr Footprint (*by_step[])(const Call&) = {GPULIN_ALL_STEPS(GPULIN_MEASURE)};
  return by_step[int(step)](call);
}

// Null after the last.
extern "C" __attribute__((visibility("default"))) const CatalogueEntry* gpulin_catalogue_entry(
    Step step) {
  return step == Step::none ? nullptr : &kCatalogue[int(step)];
}

extern "C" __attribute__((visibility("default"))) Footprint
gpulin_device_footprint(const Call* call, Step step) {
  switch (call->type) {
    case kFloat32:
      return device_footprint<float>(*call, step);
    case kFloat64:
      return device_footprint<double>(*call, step);
    case kComplex64:
      return device_footprint<Complex<float>>(*call, step);
    case kComplex128:
      return device_footprint<Complex<double>>(*call, step);
  }
  __builtin_trap();
}

}  // namespace GPULIN_NAMESPACE
