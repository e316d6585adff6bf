"""Judges the files that are written, by what ezdxf and MuPDF make of them."""

import io

import ezdxf
import numpy as np
import pymupdf
from scipy.spatial import cKDTree

from gpulin.curves import CurveSet

FORMATS = ["svg", "dxf"]
_MM_PER_POINT = 25.4 / 72


def text_of(curves, form):
    getattr(curves, f"to_{form}")(stream := io.StringIO())
    return stream.getvalue()


def read(text, form):
    return getattr(CurveSet, f"from_{form}")(io.StringIO(text), strict=True)


def audited(text):
    """The ezdxf document, which needs no repair."""
    document = ezdxf.read(io.StringIO(text))
    audit = document.audit()
    assert [entry.message for entry in audit.errors + audit.fixes] == []
    return document


def round_trip(curves, form):
    text = text_of(curves, form)
    if form == "dxf":
        audited(text)
    return read(text, form)


def samples(curves, count=9):
    """[spans, count, 2]"""
    spans = curves._spans
    at, u = np.repeat(np.arange(len(spans)), count), np.tile(np.linspace(0, 1, count), len(spans))
    return spans.point(at, u).reshape(-1, count, 2)


def distances(points, curves, own=None):
    """Upper bounds from each point to the set, or to its `own` curve, by Gauss-Newton steps."""
    count, starts, step = 33, 6, 1e-3
    spans, grid = curves._spans, samples(curves, count).reshape(-1, 2)
    storey = 0 if own is None else 10 * np.ptp(grid, axis=0).max()  # keeps the curves apart
    tree = cKDTree(np.column_stack([grid, storey * np.repeat(spans.curve, count)]))
    heights = np.zeros(len(points)) if own is None else storey * own
    _, closest = tree.query(np.column_stack([points, heights]), starts)
    at, u = closest.ravel() // count, closest.ravel() % count / (count - 1)
    targets, least = np.repeat(points, starts, axis=0), np.inf
    for _ in range(8):
        gap = targets - spans.point(at, u)
        least = np.minimum(least, np.hypot(*gap.T))
        lo, hi = np.maximum(u - step, 0), np.minimum(u + step, 1)
        slope = (spans.point(at, hi) - spans.point(at, lo)) / (hi - lo)[:, None]
        u = np.clip(u + (gap * slope).sum(axis=1) / ((slope**2).sum(axis=1) + 1e-300), 0, 1)
    return least.reshape(-1, starts).min(axis=1)


def apart(a, b):
    """The largest distance from a sample of a curve to the curve of that index in the other set."""
    assert len(a) == len(b)
    return max(
        distances(samples(x, 9).reshape(-1, 2), y, np.repeat(x._spans.curve, 9)).max()
        for x, y in ((a, b), (b, a))
    )


def ezdxf_points(text):
    """Points on every entity, from ezdxf's exact construction tools."""
    points = []
    for whole in audited(text).modelspace():
        for entity in whole.virtual_entities() if whole.dxftype() == "LWPOLYLINE" else [whole]:
            if entity.dxftype() == "LINE":
                points += [entity.dxf.start, entity.dxf.end]
            elif entity.dxftype() == "SPLINE":
                points += entity.construction_tool().approximate(16)
            elif entity.dxftype() == "ELLIPSE":
                points += entity.vertices(entity.params(9))
            else:
                is_arc = entity.dxftype() == "ARC"
                points += entity.vertices(entity.angles(9) if is_arc else range(0, 360, 40))
    return np.array([(point.x, point.y) for point in points])


def mupdf_points(text):
    """The vertices of what MuPDF draws, in millimetres from the page's top left corner."""
    (page,) = pymupdf.open(stream=text.encode(), filetype="svg")
    items = [item for path in page.get_drawings() for item in path["items"] if item[0] in "lc"]
    return _MM_PER_POINT * np.array([tuple(item[k]) for item in items for k in (1, -1)])


def mupdf_ink(text, pixels=400):
    """The x and y of the dark pixels of MuPDF's picture, as shares of the page's longer side."""
    (page,) = pymupdf.open(stream=text.encode(), filetype="svg")
    zoom = pixels / max(page.rect.width, page.rect.height)
    picture = page.get_pixmap(matrix=pymupdf.Matrix(zoom, zoom), colorspace="gray")
    grey = np.frombuffer(picture.samples, np.uint8).reshape(picture.height, picture.width)
    return (np.argwhere(grey < 200)[:, ::-1] + 0.5) / pixels
