"""Roots, from the eigenvalues of a pencil to the checked result."""
