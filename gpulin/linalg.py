"""Batched balancing, deflation, reduction and QZ, for any square pencils A - xB.

Each function takes one `Pencil`, or the two arrays A and B.
"""

from gpulin._linalg.api import deflate, eig, eigvals, hessenberg_triangular
from gpulin._linalg.result import Eigenvalues

__all__ = ["Eigenvalues", "deflate", "eig", "eigvals", "hessenberg_triangular"]
