"""Crossings as features, for scikit-learn. This needs the extra [sklearn]."""

from gpulin._core.extras import require

require("sklearn", "sklearn")

from gpulin._features.crossings import CrossingFeatures  # noqa: E402

__all__ = ["CrossingFeatures"]
