"""Rules whose class is a plug-in's subclass, with an `offer`, `sold` or `allows` of its own."""

import functools
from collections.abc import Callable
from typing import Any

import numba

from booksim.control.rules.inventory import can_be_sold
from booksim.jit import ROUTINE, whole
from booksim.model.network import products_of_market

Method = Callable[..., Any]

COMPILED_METHODS = ("offer", "sold", "allows")


def is_own(kind: type, method: str) -> bool:
    """Whether a rule's class has this method from outside booksim."""
    return hasattr(kind, method) and not getattr(kind, method).__module__.startswith("booksim.")


def own_methods(kind: type) -> list[str]:
    """The names of the compiled methods that a rule's class has from outside booksim."""
    return [method for method in COMPILED_METHODS if is_own(kind, method)]


def allows_is_outdated(kind: type) -> bool:
    """Whether the class inherits `allows` from above its `offer`, so that it speaks of another `offer`."""
    nearest = next(vars(base) for base in kind.__mro__ if "offer" in vars(base) or "allows" in vars(base))
    return "allows" not in nearest


@functools.cache
def guarded(method: Method, name: str) -> Method:
    """A version for kernels to call, with its indices checked. `offer` is also held to what can be sold."""
    checked: Method = numba.njit(**ROUTINE, boundscheck=True)(method)

    def call(self: Any, network: Any, inventory: Any, product: int, segment: int, value: float) -> Any:
        return checked(whole(self), whole(network), whole(inventory), product, segment, value)

    def offer(self: Any, network: Any, inventory: Any, market: int, segment: int, time: float) -> None:
        checked(whole(self), whole(network), whole(inventory), market, segment, time)
        for product in products_of_market(network, market):
            if inventory.work.offered[product] and not can_be_sold(network, inventory, product, time):
                raise ValueError("it opened a product that is sold out or past its deadline, but it may only close")

    return offer if name == "offer" else call
