"""Sets of curves, and where they meet."""
