"""Users' ids and layer names, within what a format allows."""

import collections
from collections.abc import Callable, Mapping, Sequence

from gpulin._curves.spans.sources import Source, Sources

_MOST_SHOWN = 3  # Tuned: the changed names in a warning, which should fit on a line or two


def is_from_dxf(entity: Source) -> bool:
    """Only its types are in capitals."""
    return entity.type.isupper()


def ids_and_layers(sources: Sources) -> tuple[list[str | None], list[str | None]]:
    """Of each curve. In DXF, names that differ only by case are one layer, spelled as at first."""
    entities = [sources._entities[k] for k in sources._entity.tolist()]
    spellings: dict[str, str] = {}
    layers = [
        spellings.setdefault(x.layer.lower(), x.layer) if x.layer and is_from_dxf(x) else x.layer
        for x in entities
    ]
    return [x.id for x in entities], layers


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
