"""The axes that a picture is drawn on."""

from typing import Any

from gpulin._core.extras import require


def axes_or_new(ax: Any) -> Any:
    require("plot", "matplotlib")
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def legend(ax: Any, entries: list[tuple[Any, str]]) -> None:
    """Beside the axes, where it hides nothing. The labels are plain text."""
    if entries:
        box = ax.legend(*zip(*entries, strict=True), loc="upper left", bbox_to_anchor=(1, 1))
        box.set_frame_on(False)
        for text in box.get_texts():
            text.set_parse_math(False)
