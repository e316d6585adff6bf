"""Counts the JAX reduction's GPU launches, by compiling it for an A100. It needs no GPU.

Run it with JAX_PLATFORMS=cpu, where jax-cuda13-plugin and a CUDA toolkit are installed.
"""

import re

import jax
import numpy as np
from jax.experimental import topologies

from benchmarks.timing import print_row
from gpulin._pencils.reduce import reduce

_A100 = """
gpu_device_info {
  threads_per_block_limit: 1024 threads_per_warp: 32 threads_per_core_limit: 2048
  shared_memory_per_block: 49152 shared_memory_per_block_optin: 166912
  shared_memory_per_core: 167936 core_count: 108 fpus_per_core: 64
  block_dim_limit_x: 2147483647 block_dim_limit_y: 65535 block_dim_limit_z: 65535
  memory_bandwidth: 2039000000000 l2_cache_size: 41943040 clock_rate_ghz: 1.41
  device_memory_size: 79050250240 registers_per_core_limit: 65536 registers_per_block_limit: 65536
  cuda_compute_capability { major: 8 }
}
platform_name: "CUDA"
"""
_LAUNCH = re.compile(r"[\])}] (fusion|custom-call|copy)\(")


def main() -> None:
    topology = topologies.get_topology_desc(platform="cuda", topology="1x1x1", target_config=_A100)
    sharding = jax.NamedSharding(topologies.make_mesh(topology, (1,), ("x",)), jax.P())
    program = jax.jit(lambda a, b: reduce(a, b, triangular=True, vectors=False))
    print_row("size", "rotations", "launches a column", "in all", head=True)
    for n in (8, 16, 32):
        with jax.enable_x64(True):
            pencils = jax.ShapeDtypeStruct((4096, n, n), np.float64, sharding=sharding)
            text = program.lower(pencils, pencils).compile().as_text()
        blocks = text.split("\n\n")
        (body,) = re.findall(r"body=(%[\w.]+)", text)
        each, once = (
            len(_LAUNCH.findall(next(block for block in blocks if block.startswith(name))))
            for name in (body + " ", "ENTRY")
        )
        print_row(n, (n - 1) * (n - 2), each, once + each * (n - 2))


if __name__ == "__main__":
    main()
