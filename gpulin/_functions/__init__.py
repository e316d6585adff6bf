"""Polynomials, and unevaluated sums and ratios of them."""
