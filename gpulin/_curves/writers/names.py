"""Users' ids and layer names, within what a format allows."""

import collections
from collections.abc import Callable, Mapping, Sequence

from gpulin._curves.spans.sources import Sources

_MOST_SHOWN = 3  # Tuned: the changed names in a warning, which should fit on a line or two


def ids_and_layers(sources: Sources) -> tuple[list[str | None], list[str | None]]:
    """Of each curve, without making a Source for it."""
    entities = [sources._entities[k] for k in sources._entity.tolist()]
    return [x.id for x in entities], [x.layer for x in entities]


def distinct(
    names: Sequence[str], allowed: Callable[[str], str], key: Callable[[str], str] = str
) -> list[str]:
    """The allowed form of each name, with -2, -3, ... added where two would have one key.

    A name that needs no change never gives way to one that does.
    """
    wanted = [allowed(name) for name in names]
    owner: dict[str, int] = {}
    for k in sorted(range(len(names)), key=lambda k: wanted[k] != names[k]):
        owner.setdefault(key(wanted[k]), k)
    copies: collections.Counter[str] = collections.Counter()
    for k, stem in enumerate(wanted):
        while owner.setdefault(key(wanted[k]), k) != k:
            copies[key(stem)] += 1
            wanted[k] = f"{stem}-{copies[key(stem)] + 1}"
    return wanted


def renaming_notes(written: Mapping[str, str], what: str, form: str) -> list[str]:
    changes = [f"{old!r} is written as {new!r}" for old, new in written.items() if old != new]
    if not changes:
        return []
    rest = f", and {len(changes) - _MOST_SHOWN:,} more changed" * (len(changes) > _MOST_SHOWN)
    return [f"{form} cannot hold every {what}: {', '.join(changes[:_MOST_SHOWN])}{rest}"]
