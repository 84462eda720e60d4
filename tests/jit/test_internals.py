"""Each test fails if a new Numba has moved something that booksim/jit/internals.py rests on."""

import _thread
import threading
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

from booksim import activity
from booksim.jit import StopFlag, allow_interrupt, kernel, prefetch, routine, shared, stretch, threaded_kernel

MEND = "Numba has changed: mend booksim/jit/internals.py"


def test_a_dispatcher_still_has_a_cache_to_replace():
    assert isinstance(getattr(numba.njit(lambda: 1), "_cache", None), NullCache), MEND
    assert {"_reduce", "_rebuild"} <= set(dir(CompileResult)), MEND


def test_kernels_still_run_without_the_runtime():
    with pytest.raises(Exception, match="NRT"):
        kernel(lambda: np.zeros(3).sum())()


def test_a_kernel_lets_other_threads_run_and_ends_on_ctrl_c():
    @routine
    def spin(count):
        while count[0] < 10**9:
            count[0] += 1
            allow_interrupt()

    spinning, count = kernel(lambda count: spin(count)), np.array([10**9])
    spinning(count)
    count[0] = 0
    threading.Timer(0.05, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        spinning(count)
    assert count[0] < 10**9, MEND


@pytest.mark.parametrize("step", [1, 2])
def test_a_stretch_is_a_slice(step):
    @kernel
    def copy(values, out):
        for at, value in enumerate(stretch(values, np.uint32(2), 5)):
            out[at] = value

    values, out = np.arange(20.0)[::step], np.zeros(4)
    copy(values, out)
    assert out.tolist() == [*values[2:5], 0], MEND


def test_a_prefetch_is_harmless_at_any_place():
    @kernel
    def first_after_fetching(values, place):
        prefetch(values, place)
        return values[0]

    assert {first_after_fetching(np.ones(4), place) for place in (0, -9, 2**40)} == {1.0}, MEND


def test_compiling_is_named_as_a_step():
    seen = []

    def stub():
        raise TypeError

    @numba.extending.overload(stub)
    def _():
        seen.extend(activity.current())
        return lambda: 1

    assert kernel(lambda: stub())() == 1
    assert set(seen) == {"compiling, on first use only"}, MEND
    assert activity.current() == []


def test_a_stop_flag_ends_the_kernels_of_threads_that_watch_it():
    @threaded_kernel
    def spin(count):
        while count[0] < 10**11:
            count[0] += 1
            allow_interrupt()

    spin(np.array([10**11]))
    flag = StopFlag()
    with ThreadPoolExecutor(1, initializer=flag.watch) as pool:
        spinning = pool.submit(spin, np.array([0]))
        flag.stop()
        assert isinstance(spinning.exception(), KeyboardInterrupt), MEND


def test_a_shared_routine_gives_its_result_and_its_errors():
    @shared
    def halves(number, values):
        if number < 0:
            raise ValueError("negative")
        return number // 2, values[0] / 2

    call = kernel(lambda number, values: halves(np.int32(number), values))
    assert call(7, np.array([3.0])) == (3, 1.5), MEND
    with pytest.raises(ValueError, match="negative"):
        call(-1, np.array([3.0]))
