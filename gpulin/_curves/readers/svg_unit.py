"""The physical size of an SVG document's user unit."""

import contextlib
import math
from xml.etree.ElementTree import Element

from gpulin._curves.readers.svg_values import MILLIMETRES, quantities

# Tuned: two scales this close are one, since a file rounds its size and its viewBox separately.
_SAME_SCALE = 1e-4


def _millimetres(text: str) -> float | None:
    with contextlib.suppress(ValueError):
        (size,) = quantities(text, "size", MILLIMETRES)
        return size if size > 0 else None
    return None


def unit_of(root: Element, box: list[float] | None) -> float | None:
    """None if the viewBox is fitted to a size that the file leaves open, or is distorted."""
    if box is None:
        return MILLIMETRES["px"]
    scales = []
    for name, extent in zip(("width", "height"), box[2:], strict=True):
        if (text := root.get(name, "").strip()) not in ("", "auto"):
            if (size := _millimetres(text)) is None or not extent:
                return None
            scales.append(size / extent)
    aspect = root.get("preserveAspectRatio", "")
    if not scales or not 0 < min(scales) <= max(scales) < math.inf:
        return None
    if "none" in aspect and not math.isclose(scales[0], scales[-1], rel_tol=_SAME_SCALE):
        return None
    return max(scales) if "slice" in aspect else min(scales)
