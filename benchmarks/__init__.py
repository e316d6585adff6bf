"""Each module is a command: `python -m benchmarks.speed`, run from the checkout."""
