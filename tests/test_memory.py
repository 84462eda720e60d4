"""Sparing the garbage collector leaves it as the program had it."""

import gc

import pytest

from booksim.memory import MANY_OBJECTS, without_collecting


@pytest.mark.parametrize("has_frozen", [False, True])
def test_a_large_step_neither_freezes_nor_thaws_anything(has_frozen):
    gc.unfreeze()
    if has_frozen:
        gc.freeze()
    try:
        with without_collecting():
            made = [[] for _ in range(2 * MANY_OBJECTS)]
        assert gc.isenabled()
        assert (gc.get_freeze_count() > 0) == has_frozen
        assert any(tracked is made for tracked in gc.get_objects())
    finally:
        gc.unfreeze()
