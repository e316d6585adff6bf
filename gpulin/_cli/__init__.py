"""The `gpulin` command."""
