"""Keeping Python's garbage collector away from what is imported: half a million objects that never die."""

import gc

_USUAL = gc.get_threshold()
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def collect_seldom() -> None:
    """For a start, of which collections would otherwise take an eighth."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)


def keep_what_is_loaded() -> None:
    """Collect as usual from now on, but only among newer objects. So does the last collection, at exit."""
    gc.freeze()
    gc.set_threshold(*_USUAL)
