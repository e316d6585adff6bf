"""Pencils and eigenpairs of matrix polynomials, on traced arrays [rows or 1, ...]."""
