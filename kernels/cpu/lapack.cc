// The eigenvalues of a pencil by LAPACK's QZ (xGGEV), after our deflation. LAPACK comes from SciPy.
#include "../matrix/lapack.h"

#include "../pencil/steps.h"
#include "driver.h"

namespace GPULIN_NAMESPACE {

template <class K, bool kFailedRowsOnly>
struct LapackStep : EigvalsStep<K> {
  using T = RealOf<K>;
  LapackEigensolver<K> solver;
  K *a, *b;

  LapackStep(const Call& call, Arena& arena, Team team)
      : EigvalsStep<K>(call, arena, team), solver(EigvalsIo::sizes(call).n, arena) {
    const long long n = EigvalsIo::sizes(call).n;
    a = arena.take<K>(n * n).data, b = arena.take<K>(n * n).data;
  }

  void run(const Call& call, Rows rows) {
    if (kFailedRowsOnly && *row_of<int>(EigvalsIo::out(call).status, rows.first) != kNotConverged)
      return;
    const Deflation<T> d = this->load_and_deflate(call, rows);
    const Pencil<K>& p = this->p;
    const int start = d.singular ? p.n : int(d.start), m = p.n - start;
    for (long long j = 0; j < m; ++j)
      for (int i = 0; i < m; ++i) {
        a[j * m + i] = p.a(start + i, start + int(j));
        b[j * m + i] = p.b(start + i, start + int(j));
      }
    const bool solved = m == 0 || solver.solve(m, m, a, b);
    this->store(call, rows, d, !solved, [&](int k, Complex<T>& numerator, T& denominator) {
      numerator = k < start ? Complex<T>(1) : solver.alpha[k - start];
      denominator = k < start ? 0 : real(solver.beta[k - start]);
    });
  }
};

template <class K>
using EveryRow = LapackStep<K, false>;
template <class K>
using FailedRows = LapackStep<K, true>;

Kernel lapack_kernel(const Call& call) { return kernel_for_type<EveryRow, kOneProblem>(call.type); }

Kernel lapack_for_failed_rows_kernel(const Call& call) {
  return kernel_for_type<FailedRows, kOneProblem>(call.type);
}

}  // namespace GPULIN_NAMESPACE

extern "C" __attribute__((visibility("default"))) void gpulin_set_lapack(int type, int routine,
                                                                         void* address) {
  gpulin_abi::lapack_routines[type][routine] = address;
}
