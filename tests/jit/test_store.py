"""The kernel cache never changes an answer or stops a run."""

import os
import subprocess
import sys
from typing import NamedTuple

import pytest

from booksim.control.rules import seat_prices
from booksim.engine import compiled_engine, tally
from booksim.jit import store
from booksim.jit.fingerprint import fingerprint
from booksim.toolkit import Allocations, BidPrices

LOOK_UP = """
import numpy as np
from booksim.optimize.dynamic import price_table
print(price_table.prices_at(price_table.fixed_prices(np.array([7.0, 9.0])), np.array([1, 1]), 0.0))
print("compiled", len(price_table._look_up_all.dispatcher.stats.cache_misses))
"""


def test_a_damaged_cache_heals_itself(tmp_path):
    def look_up():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", LOOK_UP], env=environment, text=True).splitlines()

    assert look_up() == ["[7. 9.]", "compiled 1"]
    for file in (tmp_path / "booksim").iterdir():
        file.write_bytes(b"")
    assert look_up() == ["[7. 9.]", "compiled 1"]
    assert look_up() == ["[7. 9.]", "compiled 0"]


@pytest.mark.parametrize("damage", [lambda data: data[:-1], lambda data: data[:-1] + b"?", lambda data: b""])
def test_a_damaged_file_counts_as_absent(tmp_path, monkeypatch, damage):
    monkeypatch.setattr(store, "cache_folder", lambda: tmp_path / "gone")
    store.write("a", b"code")
    assert store.read("a") == b"code"
    stored = tmp_path / "gone" / "a"
    stored.with_name("b").write_bytes(stored.read_bytes())
    stored.write_bytes(damage(stored.read_bytes()))
    assert store.read("a") is store.read("b") is None


def test_a_blocked_file_is_no_error(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "cache_folder", lambda: tmp_path)
    (tmp_path / "a").mkdir()
    store.write("a", b"code")
    assert store.read("a") is None
    assert [path.name for path in tmp_path.iterdir()] == ["a"]


@pytest.mark.parametrize(("module", "name"), [(seat_prices, "TIE"), (tally, "SALES")])
def test_a_distant_constant_changes_the_name(monkeypatch, module, name):
    before = fingerprint(compiled_engine._play, [BidPrices], "")
    assert before == fingerprint(compiled_engine._play, [BidPrices], "")
    monkeypatch.setattr(module, name, 5)
    assert before != fingerprint(compiled_engine._play, [BidPrices], "")


def test_code_from_outside_is_never_kept(monkeypatch):
    class Floor(Allocations):
        pass

    class Own(NamedTuple):
        seats: int

    assert fingerprint(compiled_engine._play, [Allocations], "")
    assert fingerprint(compiled_engine._play, [Floor], "") is None
    assert fingerprint(compiled_engine._play, [Allocations, Own], "") is None
    monkeypatch.setattr(Allocations, "offer", lambda *arguments: None)
    assert fingerprint(compiled_engine._play, [Allocations], "") is None


def test_kernels_are_kept_elsewhere_when_the_install_cannot_be_written(tmp_path, monkeypatch):
    (tmp_path / "blocked").write_text("")
    monkeypatch.setattr(store, "__file__", str(tmp_path / "blocked" / "jit" / "store.py"))
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    assert store.cache_folder.__wrapped__() == tmp_path / "cache" / "booksim"
