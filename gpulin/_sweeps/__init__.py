"""`tracked`, which follows roots and eigenvalues through a sweep."""
