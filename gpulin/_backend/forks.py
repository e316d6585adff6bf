"""XLA's threads do not survive a fork, so a child that used its parent's runtime would hang."""

import os
from pathlib import Path

from jax._src import xla_bridge

_FORKED_WITHOUT_EXEC = 0x40


def _has_started() -> bool:
    return bool(getattr(xla_bridge, "backends_are_initialized", lambda: False)())


def _has_lost_its_threads() -> bool:
    """For a fork before gpulin was imported, on Linux. XLA names its threads tf_XLAEigen."""
    try:
        flags = int(Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[6])
        names = (path.read_bytes() for path in Path("/proc/self/task").glob("*/comm"))
        return bool(flags & _FORKED_WITHOUT_EXEC) and not any(b"XLA" in name for name in names)
    except OSError:
        return False


_is_orphan = _has_started() and _has_lost_its_threads()


def _after_fork() -> None:
    global _is_orphan
    _is_orphan = _was_started


def _before_fork() -> None:
    global _was_started
    _was_started = _has_started()  # this takes a lock, which the child must not wait for


_was_started = False
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_child=_after_fork)


def refuse_after_fork() -> None:
    if _is_orphan:
        raise RuntimeError(
            "this process was forked after JAX had started, and would hang. Use the start method "
            '"spawn": DataLoader(..., multiprocessing_context="spawn"), or '
            'multiprocessing.get_context("spawn").'
        )
