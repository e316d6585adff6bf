"""The base of every public object: an immutable pytree that pickles."""

from typing import Any, ClassVar, Self

import jax

from gpulin._core.opaque import make_opaque


class Frozen:
    """By default the attributes in `_fields` are the children.

    Unflattening bypasses the constructor, because JAX passes placeholders that would not validate.
    The public methods, operators and properties of a subclass are opaque to `torch.compile`.
    """

    _fields: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        jax.tree_util.register_pytree_node(cls, cls._flatten, cls._unflatten)
        make_opaque(cls)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{type(self).__name__} is frozen; build a new one instead")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    @classmethod
    def _make(cls, **fields: object) -> Self:
        made = object.__new__(cls)
        vars(made).update(fields)
        return made

    def _flatten(self) -> tuple[Any, Any]:
        return [getattr(self, name) for name in self._fields], None

    @classmethod
    def _unflatten(cls, static: Any, children: Any) -> Self:
        return cls._make(**dict(zip(cls._fields, children, strict=True)))
