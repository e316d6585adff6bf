#include "schedule.h"

#include <algorithm>
#include <condition_variable>
#include <cstdlib>
#include <memory>
#include <mutex>

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

namespace gpulin_host {
namespace {

using namespace gpulin_abi;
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
  int grain = 1, next = 0;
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
    kernel.work(call, memory.get(), &next, grain);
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

// Larger matrices leave the cache, and go to LAPACK's LU, which has threads of its own.
bool is_for_blocked_lu(const Call& call, const Options& options) {
  return options.step == kNullVectors && call.sizes[0] > 96;
}

// A vector of large pencils leaves the cache, a wider one sooner. It then takes as long as LAPACK
// does for a few of them, as `python -m benchmarks.tiny` measures.
bool is_for_lapack_qz(const Call& call, const Options& options) {
  const int n = call.sizes[0];
  const bool is_wide = std::min<int>(options.isa, best_isa()) == kAvx512;
  const int few = options.threads * (is_wide ? std::min(n / 100, 8) : std::min((n - 200) / 150, 3));
  return options.step == kEigvals && options.tiny && call.count <= std::max(options.tiny, few);
}

bool share(const Call& call, Kernel kernel, const Options& options, const Spawn& spawn) {
  const int threads = is_for_blocked_lu(call, options) ? 1 : options.threads;
  const int weight = options.step == kContacts ? 16 : 1;
  const auto job = std::make_shared<Job>();
  job->call = call, job->kernel = kernel;
  // A group takes about cost / 10 microseconds. Waking a thread takes some tens.
  const long long groups = (call.count + kernel.width - 1) / kernel.width;
  const long long cost = weight * std::max(1LL * call.sizes[0] * call.sizes[0], 16LL);
  job->grain = int(std::max(256 / cost, 1LL));
  const long long useful = std::min({1LL * threads, groups, groups * cost / 1000});
  for (int helper = 1; helper < useful; ++helper) spawn([job] { job->help(); });
  const bool done = job->work();
  std::unique_lock<std::mutex> lock(job->mutex);
  job->closed = true;
  job->idle.wait(lock, [&] { return job->helping == 0; });
  return done;
}

Kernel choose(const Call& call, const Options& options) {
  const int step = options.step, type = call.type;
  const bool on_pencils = step < kRoots;
  if (is_for_lapack_qz(call, options)) return gpulin_single::lapack_kernel(type, false);
  if (on_pencils && call.count <= options.tiny) return gpulin_single::pencil_kernel(step, call);
  if (is_for_blocked_lu(call, options)) return gpulin_single::large_null_vectors_kernel(type);
  const bool on_curves = step == kCrossings || step == kContacts;
#define GPULIN_FROM(name)                                   \
  (on_pencils || step == kNullVectors ? name::pencil_kernel \
   : on_curves                        ? name::curves_kernel \
                                      : name::roots_kernel)(step, call)
#ifdef GPULIN_X86_BUILDS
  const int isa = std::min<int>(options.isa, best_isa());
  if (isa == kAvx512) return GPULIN_FROM(gpulin_avx512);
  if (isa == kAvx2) return GPULIN_FROM(gpulin_avx2);
#endif
  return GPULIN_FROM(gpulin_baseline);
#undef GPULIN_FROM
}

bool any_failed(const Call& call) {
  const int* status = reinterpret_cast<const int*>(call.out[2].data);
  return std::count(status, status + call.count, kNotConverged) > 0;
}

}  // namespace

Isa best_isa() {
#ifdef GPULIN_X86_BUILDS
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return kBaseline;
  const bool wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                    __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
  return wide ? kAvx512 : kAvx2;
#else
  return kBaseline;
#endif
}

bool run(const Call& call, const Options& options, const Spawn& spawn) {
  if (call.count == 0) return true;
  if (!share(call, choose(call, options), options, spawn)) return false;
  if (options.step != kEigvals || is_for_lapack_qz(call, options) || !any_failed(call)) return true;
  return share(call, gpulin_single::lapack_kernel(call.type, true), options, spawn);
}

}  // namespace gpulin_host
