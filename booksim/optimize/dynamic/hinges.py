"""Each leg's demand as hinges, with the other legs' seat prices held fixed.

A hinge is worth share × max(0, fare − seat price), so it acts on its leg like independent demand at a marginal fare.
"""

from typing import NamedTuple

import numpy as np

from booksim.jit import threaded_kernel
from booksim.model.arguments import numbers
from booksim.model.arrays import Floats, Ints, gather, owners
from booksim.model.blocks import Choices
from booksim.model.network import Network
from booksim.model.problem import Problem
from booksim.optimize.dynamic.envelopes import NO_PARTNER, Tracer, new_tracer, price_other_legs, trace_envelope
from booksim.optimize.offer_sets.gains import Workspace, workspace
from booksim.optimize.side_by_side import side_by_side

PROOF_NODES = 5_000
"""The branch-and-bound nodes for each offer set. An envelope needs many sets, so none may take long."""
PROVEN_ENVELOPES = 300
"""Proofs are tried only if at most this many envelopes are of blocks without a table."""
HINGES_AN_ENVELOPE = 8
EXTRA_HINGES = 64
"""A first guess at the room that the hinges need."""
ROOM_GROWTH = 4
"""Too little room means tracing everything again, so it grows fast."""
NO_ROOM = -1
ENVELOPES_A_PIECE = 256
"""How many a thread takes at a time, which is some milliseconds of work."""


class Hinges(NamedTuple):
    """Independent demands on single legs: `share` of the shoppers in `block` would pay `fare` for a seat on `leg`.

    Attributes:
        leg: By hinge, the leg's number.
        block: By hinge, the block's number. A block is one market over a stretch of time.
        fare: By hinge, in money.
        share: By hinge, in sales a shopper.
        exact: Whether every offer set behind the hinges is proven best.
    """

    leg: Ints
    block: Ints
    fare: Floats
    share: Floats
    exact: bool = True

    def checked(self, problem: Problem) -> "Hinges":
        """The same hinges, as arrays that kernels can read. Raises ValueError if they are not of this problem."""
        count = len(self.leg)
        return self._replace(
            fare=numbers("hinges.fare", self.fare, count, "hinge"),
            share=numbers("hinges.share", self.share, count, "hinge", lowest=0),
            leg=_checked_numbering("leg", self.leg, count, limit=len(problem.leg_ids)),
            block=_checked_numbering("block", self.block, count, limit=len(problem.choices.blocks.market)),
        )

    def on_leg(self, leg: int) -> "Hinges":
        """One leg's hinges."""
        own = self.leg == leg
        return Hinges(self.leg[own], self.block[own], self.fare[own], self.share[own], self.exact)


def _checked_numbering(name: str, values: Ints, count: int, limit: int) -> Ints:
    """The numbers of `count` legs or blocks, of which the problem has `limit`."""
    checked = numbers(f"hinges.{name}", values, count, "hinge", lowest=0).astype(np.int64)
    if (checked >= limit).any():
        raise ValueError(f"hinges.{name} holds {checked.max()}, but this problem has {limit:,} {name}s")
    return checked


class _Envelopes(NamedTuple):
    """The leg and the block of each envelope that is to be traced."""

    leg: Ints
    block: Ints


class _Traced(NamedTuple):
    """Room for hinges: the envelope that each is part of, its fare and its share."""

    envelope: Ints
    fare: Floats
    share: Floats


def _envelopes_needed(problem: Problem) -> _Envelopes:
    """Every leg with every block that has demand and a product on it."""
    network = problem.network
    busy = np.flatnonzero(problem.block_demand() > 0)
    block_start, entries = gather(network.market_leg_start, problem.choices.blocks.market[busy])
    return _Envelopes(leg=network.market_legs[entries], block=busy[owners(block_start)])


def proof_nodes(problem: Problem) -> int:
    """The branch-and-bound nodes that each offer set may take: none with many large markets, or sampled rankings."""
    if problem.is_sampled:
        return 0
    blocks = _envelopes_needed(problem).block
    without_table = np.count_nonzero(problem.choices.blocks.table_start[blocks] < 0)
    return PROOF_NODES if without_table <= PROVEN_ENVELOPES else 0


def choice_hinges(problem: Problem, seat_prices: Floats) -> Hinges:
    """Hinges from the best offer sets, when every other leg's seats cost `seat_prices`."""
    envelopes = _envelopes_needed(problem)
    nodes = proof_nodes(problem)

    def new_scratch() -> tuple[Workspace, Tracer]:
        return workspace(problem), new_tracer(problem, nodes)

    def trace_piece(scratch: tuple[Workspace, Tracer], piece: slice) -> Hinges:
        work, tracer = scratch
        return _hinges_of(problem, _Envelopes(envelopes.leg[piece], envelopes.block[piece]), seat_prices, work, tracer)

    pieces = side_by_side(trace_piece, new_scratch, max(len(envelopes.leg), 1), ENVELOPES_A_PIECE)
    return Hinges(
        leg=np.concatenate([piece.leg for piece in pieces]),
        block=np.concatenate([piece.block for piece in pieces]),
        fare=np.concatenate([piece.fare for piece in pieces]),
        share=np.concatenate([piece.share for piece in pieces]),
        exact=all(piece.exact for piece in pieces),
    )


def _hinges_of(problem: Problem, envelopes: _Envelopes, seat_prices: Floats, work: Workspace, tracer: Tracer) -> Hinges:
    room = HINGES_AN_ENVELOPE * len(envelopes.leg) + EXTRA_HINGES
    while True:
        traced = _Traced(envelope=np.zeros(room, np.int64), fare=np.zeros(room), share=np.zeros(room))
        count, exact = _trace_all(problem.network, problem.choices, work, tracer, envelopes, seat_prices, traced)
        if count != NO_ROOM:
            break
        room *= ROOM_GROWTH
    envelope = traced.envelope[:count]
    return Hinges(
        leg=envelopes.leg[envelope],
        block=envelopes.block[envelope],
        fare=traced.fare[:count].copy(),
        share=traced.share[:count].copy(),
        exact=exact,
    )


@threaded_kernel
def _trace_all(
    network: Network,
    choices: Choices,
    work: Workspace,
    tracer: Tracer,
    envelopes: _Envelopes,
    seat_prices: Floats,
    traced: _Traced,
) -> tuple[int, bool]:
    """Fill `traced`. Return the count of hinges, or `NO_ROOM`, and whether all are exact."""
    count = 0
    exact = True
    for at in range(len(envelopes.leg)):
        block = envelopes.block[at]
        price_other_legs(network, choices.blocks.market[block], seat_prices, envelopes.leg[at], NO_PARTNER, tracer)
        envelope = trace_envelope(network, choices, work, block, tracer)
        if count + envelope.hinges > len(traced.fare):
            return NO_ROOM, False
        for hinge in range(envelope.hinges):
            traced.envelope[count] = at
            traced.fare[count] = tracer.hinge_fare[hinge]
            traced.share[count] = tracer.hinge_share[hinge]
            count += 1
        exact &= envelope.exact
    return count, exact


def independent_hinges(problem: Problem, seat_prices: Floats) -> Hinges:
    """Take each product's all-open sales as demand that no closure diverts.

    Args:
        problem: What to plan on.
        seat_prices: By leg, in money. A connection is worth its fare less the prices of its other legs.

    Returns:
        For `solve_leg_dps`: a hinge for each block, product and leg that has sales and a positive worth.

    Raises:
        ValueError: If `seat_prices` is not one number for each leg.
    """
    seat_prices = numbers("seat_prices", seat_prices, len(problem.leg_ids), "leg")
    network = problem.network
    blocks = problem.choices.blocks

    # An entry is one product in one block.
    block_start, members = gather(network.member_start, blocks.market)
    entry_block = owners(block_start)
    entry_product = network.members[members]
    allowed = network.closes[entry_product] >= blocks.ends[entry_block]
    allowed_by_block = np.split(allowed, block_start[1:-1])
    entry_sales = np.concatenate([problem.sales(block, offered) for block, offered in enumerate(allowed_by_block)])

    entry, leg, share = problem.leg_use(np.arange(len(entry_product)), entry_product, entry_sales)
    margin = network.fare - problem.by_product(seat_prices)
    fare = margin[entry_product[entry]] + seat_prices[leg]
    keep = (fare > 0) & (share > 0)
    return Hinges(leg[keep], entry_block[entry][keep], fare[keep], share[keep])
