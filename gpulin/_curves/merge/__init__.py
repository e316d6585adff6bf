"""From what spans report to what curves have."""
