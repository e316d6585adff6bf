"""Runs batches on a CPU or a GPU. It knows the kernels, and no mathematics."""
