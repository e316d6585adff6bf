#include "schedule.h"

#include <algorithm>
#include <condition_variable>
#include <cstdlib>
#include <memory>
#include <mutex>
#include <vector>

#include "../pencil/steps.h"
#include "../roots/answer.h"

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

namespace gpulin_host {
namespace {

using namespace gpulin_abi;
using gpulin::AnswerIo, gpulin::AnyStep, gpulin::EigvalsIo;
using Spawn = std::function<void(std::function<void()>)>;

// XLA flushes subnormal numbers to zero in its threads, which would change the user's data.
class GradualUnderflow {
#if defined(__x86_64__)
  unsigned saved_ = _mm_getcsr();

 public:
  GradualUnderflow() { _mm_setcsr(saved_ & ~0x8040u); }
  ~GradualUnderflow() { _mm_setcsr(saved_); }
#elif defined(__aarch64__)
  unsigned long saved_;
  static void set(unsigned long control) { asm volatile("msr fpcr, %0" : : "r"(control)); }

 public:
  GradualUnderflow() {
    asm volatile("mrs %0, fpcr" : "=r"(saved_));
    set(saved_ & ~(1ul << 24));
  }
  ~GradualUnderflow() { set(saved_); }
#endif
};

struct Job {
  Call call;
  Kernel kernel;
  Queue queue;
  bool stoppable, stopped = false;
  std::mutex mutex;
  std::condition_variable idle;
  int helping = 0;
  bool closed = false;

  bool work() {
    const size_t bytes = (kernel.workspace(call) / 64 + 1) * 64;
    const std::unique_ptr<char, void (*)(void*)> memory(
        static_cast<char*>(std::aligned_alloc(64, bytes)), std::free);
    if (!memory) return false;
    [[maybe_unused]] const GradualUnderflow guard;
    thread_is_stoppable = stoppable;
    try {
      kernel.work(call, memory.get(), queue);
    } catch (const Interrupted&) {
      const std::lock_guard<std::mutex> lock(mutex);
      stopped = true;
    }
    return true;
  }

  void help() {
    std::unique_lock<std::mutex> lock(mutex);
    if (closed) return;
    ++helping;
    lock.unlock();
    work();
    lock.lock();
    if (--helping == 0) idle.notify_one();
  }
};

struct Chain {
  int weight;
  Step next;
};
#define GPULIN_CHAIN(name, Io, types, grouping, sharing, weight, next, ...) {weight, Step::next},
constexpr Chain kChains[] = {GPULIN_STEPS(GPULIN_CHAIN)};

// Tuned: LAPACK cannot be interrupted, and its QZ takes about a second at this size.
constexpr int kLargestUnstoppableQz = 400;

// A vector of large pencils leaves the cache, a wider one sooner. It then takes as long as LAPACK
// does for a few of them. The figures are tuned to what `python -m benchmarks.tiny` measures.
bool is_tiny_for_qz(const Call& call, const Options& options) {
  if (options.step != Step::eigvals || !options.tiny) return false;
  const int n = EigvalsIo::sizes(call).n;
  const int each = options.isa == kAvx512 ? std::min(n / 100, 8) : std::min((n - 200) / 150, 3);
  return call.count <= std::max(options.tiny, options.threads * each);
}

bool is_for_lapack_qz(const Call& call, const Options& options) {
  return is_tiny_for_qz(call, options) &&
         !(options.stoppable && EigvalsIo::sizes(call).n > kLargestUnstoppableQz);
}

// Tuned, in units of about 0.1 microseconds, which is what a group costs for each size squared.
constexpr long long kLeastGroupCost = 16;
constexpr long long kClaimCost = 256;    // a thread claims so much work at a time
constexpr long long kWakingCost = 1000;  // and is woken only for so much

// Takes the `gathered` rows, or all.
Ending share(const Call& call, Kernel kernel, const Options& options, const Spawn& spawn,
             const std::vector<int>* gathered = nullptr) {
  const int count = gathered ? int(gathered->size()) : call.count;
  const long long groups = (count + kernel.width - 1) / kernel.width;
  const long long size = AnyStep::sizes(call).leading;
  const long long cost = kChains[int(options.step)].weight * std::max(size * size, kLeastGroupCost);
  const int grain = int(std::max(kClaimCost / cost, 1LL));
  const auto job = std::make_shared<Job>();
  job->call = call, job->kernel = kernel, job->stoppable = options.stoppable;
  job->queue = {count, 0, grain, gathered ? gathered->data() : nullptr};
  const long long useful = std::min({1LL * options.threads, groups, groups * cost / kWakingCost});
  for (int helper = 1; helper < useful; ++helper) spawn([job] { job->help(); });
  const bool had_memory = job->work();
  std::unique_lock<std::mutex> lock(job->mutex);
  job->closed = true;
  job->idle.wait(lock, [&] { return job->helping == 0; });
  return job->stopped ? kStopped : had_memory ? kDone : kOutOfMemory;
}

// The function of this name from the build that the options ask for.
#ifdef GPULIN_X86_BUILDS
#define GPULIN_OF_ISA(name)                     \
  (options.isa == kAvx512 ? gpulin_avx512::name \
   : options.isa == kAvx2 ? gpulin_avx2::name   \
                          : gpulin_baseline::name)
#else
#define GPULIN_OF_ISA(name) gpulin_baseline::name
#endif

KernelFor in_lanes(const Options& options) {
#define GPULIN_CASE(name, ...) \
  case Step::name:             \
    return GPULIN_OF_ISA(name##_kernel);
  switch (options.step) {
    GPULIN_STEPS(GPULIN_CASE)
#define GPULIN_NO_CASE(name, ...) case Step::name:
    GPULIN_DEVICE_STEPS(GPULIN_NO_CASE)
    case Step::none:
      break;
  }
  __builtin_trap();
}

// Null for a step that has no such build.
KernelFor without_lanes(Step step) {
#define GPULIN_IF_SINGLE(name, ...) \
  if (step == Step::name) return gpulin_single::name##_kernel;
  GPULIN_PENCIL_STEPS(GPULIN_IF_SINGLE)
  return nullptr;
}

// The step's own kernel, unless the host has a better one for this call.
KernelFor choose(const Call& call, const Options& options) {
  if (is_for_lapack_qz(call, options)) return gpulin_single::lapack_kernel;
  if (options.step == Step::polish) return GPULIN_OF_ISA(fastest_polish_kernel);
  if (options.step == Step::real_by_powers) return GPULIN_OF_ISA(fastest_real_by_powers_kernel);
  const bool is_tiny = call.count <= options.tiny || is_tiny_for_qz(call, options);
  const KernelFor single = is_tiny ? without_lanes(options.step) : nullptr;
  return single ? single : in_lanes(options);
}

std::vector<int> rows_with(Status status, const Port& port, int count) {
  std::vector<int> rows;
  for (int row = 0; row < count; ++row)
    if (reinterpret_cast<const int*>(port.data)[row] == status) rows.push_back(row);
  return rows;
}

// Each later step of a chain takes what the last left pending, gathered into full vectors.
Ending finish_chain(const Call& call, Options options, const Spawn& spawn) {
  while ((options.step = kChains[int(options.step)].next) != Step::none) {
    const std::vector<int> pending = rows_with(kPending, AnswerIo::out(call).status, call.count);
    if (pending.empty()) break;
    const Ending ending = share(call, in_lanes(options)(call), options, spawn, &pending);
    if (ending != kDone) return ending;
  }
  return kDone;
}

bool needs_lapack_after_qz(const Call& call, const Options& options) {
  return options.step == Step::eigvals && !is_for_lapack_qz(call, options) &&
         !rows_with(kNotConverged, EigvalsIo::out(call).status, call.count).empty();
}

}  // namespace

bool has_isa(Isa isa) {
#ifdef GPULIN_X86_BUILDS
  switch (isa) {
    case kBaseline:
      return true;
    case kAvx2:
      return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    case kAvx512:
      return has_isa(kAvx2) && __builtin_cpu_supports("avx512f") &&
             __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl") &&
             __builtin_cpu_supports("avx512bw");
  }
#endif
  return isa == kBaseline;
}

Ending run(const Call& call, const Options& options, const Spawn& spawn) {
  if (call.count == 0) return kDone;
  const Ending ending = share(call, choose(call, options)(call), options, spawn);
  if (ending != kDone) return ending;
  if (needs_lapack_after_qz(call, options))
    return share(call, gpulin_single::lapack_for_failed_rows_kernel(call), options, spawn);
  return finish_chain(call, options, spawn);
}

}  // namespace gpulin_host
