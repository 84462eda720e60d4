"""Checks of the choice models within a rule. They may be another problem's that has the same products and markets."""

import numpy as np

from booksim.control.rules.checks.inspector import Inspector, RuleError, array, indices, instance, require, row_starts
from booksim.model.arrays import owners
from booksim.model.blocks import TABLE_PRODUCTS, Blocks, Choices
from booksim.model.budgets import POSITION, Rankings
from booksim.model.tastes import BUDGET, KINDS, Tastes

_MEND = "Take it from the problem that `prepare` was given"


def check_choices(inspector: Inspector, choices: Choices) -> None:
    """Raise RuleError unless the searches for offer sets can use `choices` on the inspector's problem."""
    if choices is inspector.problem.choices or choices is inspector.problem.choices_by_party:
        return
    instance("choices", choices, Choices, "problem.choices")
    instance("choices.tastes", choices.tastes, Tastes, "problem.tastes")
    instance("choices.blocks", choices.blocks, Blocks, "problem.choices.blocks")
    tastes = choices.tastes
    blocks = choices.blocks
    array("choices.blocks.table", blocks.table, (None,), "sales for each offer set")
    inspector.finite("choices.blocks.table", blocks.table)
    layout = [part for part in blocks if part is not blocks.table]
    if not inspector.is_new(
        "choices", *_arrays_of("choices.tastes", tastes), *layout, len(blocks.table), choices.searched
    ):
        return
    _check_tastes(inspector, "choices.tastes", tastes)
    own = inspector.problem.tastes
    if tastes.rankings.cell_start[-1] > own.rankings.cell_start[-1]:
        raise RuleError("choices.tastes", "has more rankings and fares", f"this problem has room for fewer. {_MEND}")
    for field, what in (("kind", "segments"), ("scale", "nests"), ("product", "options")):  # they size the scratch
        count = len(getattr(tastes, field))
        most = len(getattr(own, field))
        if count > most:
            raise RuleError("choices.tastes", f"has {count} {what}", f"this problem has {most}. {_MEND}")
    _check_blocks(inspector, blocks, tastes)
    if choices.searched is None and (blocks.table_start < 0).any():
        raise RuleError("choices.searched", "is None", "must be True where a block has no table")


def check_tastes(inspector: Inspector, tastes: Tastes) -> None:
    """Raise RuleError unless `tastes` has the segments and products of the inspector's problem."""
    if tastes is inspector.problem.tastes:
        return
    instance("tastes", tastes, Tastes, "problem.tastes")
    if inspector.is_new("tastes", *_arrays_of("tastes", tastes)):
        array("tastes.kind", tastes.kind, (len(inspector.problem.segment_ids),), f"one for each segment. {_MEND}")
        _check_tastes(inspector, "tastes", tastes)


def _arrays_of(name: str, tastes: Tastes) -> list[object]:
    instance(f"{name}.rankings", tastes.rankings, Rankings, "problem.tastes.rankings")
    return [*(part for part in tastes if part is not tastes.rankings), *tastes.rankings]


def _check_rankings(name: str, tastes: Tastes) -> None:
    rankings = tastes.rankings
    segments = len(tastes.kind)
    array(f"{name}.share", rankings.share, (None,), "one for each ranking")
    require(f"{name}.share", rankings.share, np.isfinite(rankings.share), "a finite number")
    row_starts(f"{name}.start", rankings.start, segments, "segment", len(rankings.share))
    options = np.where(tastes.kind == BUDGET, np.diff(tastes.option_start), 0)
    entries = np.diff(rankings.start) * options
    instance(f"{name}.entries", rankings.entries, np.ndarray, "problem.tastes.rankings.entries")
    row_starts(f"{name}.entry_start", rankings.entry_start, segments, "segment", int(entries.sum()))
    is_laid_out = rankings.entries.dtype == np.int16 and rankings.entries.shape == (entries.sum(), 2)
    if not is_laid_out or (np.diff(rankings.entry_start) != entries).any():
        raise RuleError(f"{name}.entries", "does not fit the segments", f"needs each option in each ranking. {_MEND}")
    position = rankings.entries[:, POSITION]
    is_option = (position >= 0) & (position < np.repeat(options, entries))
    require(f"{name}.entries", position, is_option, f"a position among its segment's options. {_MEND}")
    places = rankings.places
    instance(f"{name}.places", places, np.ndarray, "problem.tastes.rankings.places")
    if places.dtype != np.int16 or places.shape != position.shape:
        raise RuleError(f"{name}.places", "does not fit the segments", f"needs each option in each ranking. {_MEND}")
    is_place = (places >= 0) & (places < np.repeat(options, entries))
    require(f"{name}.places", places, is_place, f"a place among its segment's options. {_MEND}")
    _check_levels(name, tastes)


def _check_levels(name: str, tastes: Tastes) -> None:
    rankings = tastes.rankings
    segments = len(tastes.kind)
    array(f"{name}.level_pays", rankings.level_pays, (None,), "one for each level")
    row_starts(f"{name}.level_start", rankings.level_start, segments, "segment", len(rankings.level_pays))
    cells = np.diff(rankings.start) * np.diff(rankings.level_start)
    row_starts(f"{name}.cell_start", rankings.cell_start, segments, "segment", int(cells.sum()))
    has_room = np.diff(rankings.cell_start) == cells
    require(f"{name}.cell_start", rankings.cell_start, has_room, "followed by a cell for each ranking and level")
    for segment in np.flatnonzero(tastes.kind == BUDGET):
        pays = tastes.weight[tastes.option_start[segment] : tastes.option_start[segment + 1]]
        level_pays = rankings.level_pays[rankings.level_start[segment] : rankings.level_start[segment + 1]]
        if not np.array_equal(level_pays, np.unique(pays)):
            raise RuleError(f"{name}.level_pays", "does not fit the weights", f"needs each of them once. {_MEND}")


def _check_tastes(inspector: Inspector, name: str, tastes: Tastes) -> None:
    array(f"{name}.use_start", tastes.use_start, (inspector.products + 1,), f"one more than the products. {_MEND}")
    indices(f"{name}.kind", tastes.kind, (None,), "one for each segment", len(KINDS))
    indices(f"{name}.product", tastes.product, (None,), "one for each option", inspector.products)
    array(f"{name}.scale", tastes.scale, (None,), "one for each nest")
    segments = len(tastes.kind)
    nests = len(tastes.scale)
    options = len(tastes.product)
    row_starts(f"{name}.option_start", tastes.option_start, segments, "segment", options)
    row_starts(f"{name}.nest_start", tastes.nest_start, segments, "segment", nests)
    row_starts(f"{name}.nest_option_start", tastes.nest_option_start, nests, "nest", options)
    row_starts(f"{name}.use_start", tastes.use_start, inspector.products, "product", options)
    for field, count in (("segment", segments), ("nest", nests), ("uses", options)):
        indices(f"{name}.{field}", getattr(tastes, field), (options,), "one for each option", count)
    for each, count, fields in (
        ("segment", segments, ("outside", "outside_weight", "sensitivity")),
        ("nest", nests, ("scale", "nest_weight", "inner_outside", "inner_weight")),
        ("option", options, ("utility", "weight")),
    ):
        for field in fields:
            values = getattr(tastes, field)
            array(f"{name}.{field}", values, (count,), f"one for each {each}")
            require(f"{name}.{field}", values, values < np.inf, "a finite number or minus infinity")
    _check_rankings(f"{name}.rankings", tastes)


def _check_blocks(inspector: Inspector, blocks: Blocks, tastes: Tastes) -> None:
    name = "choices.blocks"
    network = inspector.problem.network
    markets = inspector.markets
    layers = max((np.size(blocks.block_start) - 1) // markets, 1)  # more than one where parties have their own
    array(f"{name}.block_start", blocks.block_start, (layers * markets + 1,), f"one more than the markets. {_MEND}")
    indices(f"{name}.market", blocks.market, (None,), "one for each block", markets)
    count = len(blocks.market)
    segments = len(tastes.kind)
    row_starts(f"{name}.block_start", blocks.block_start, layers * markets, "market", count)
    require(f"{name}.block_start", blocks.block_start, np.diff(blocks.block_start) > 0, "below the next")
    require(f"{name}.market", blocks.market, blocks.market == owners(blocks.block_start) % markets, "as in block_start")
    array(f"{name}.ends", blocks.ends, (count,), "one for each block")
    inspector.finite(f"{name}.ends", blocks.ends, may_be_infinite=True)

    row_starts(f"{name}.segment_start", blocks.segment_start, markets, "market", segments)
    indices(f"{name}.segments", blocks.segments, (segments,), "each market's segments", segments)
    segment_market = np.full(segments, -1)
    segment_market[blocks.segments] = owners(blocks.segment_start)
    is_in_market = network.market[tastes.product] == segment_market[tastes.segment]
    require("choices.tastes.product", tastes.product, is_in_market, f"a product of its segment's market. {_MEND}")

    mixed = np.diff(blocks.segment_start)
    array(f"{name}.mix", blocks.mix, (int(mixed[blocks.market].sum()),), "each block's shares of its segments")
    inspector.finite(f"{name}.mix", blocks.mix)
    row_starts(f"{name}.mix_start", blocks.mix_start, count, "block", len(blocks.mix))
    has_room = np.diff(blocks.mix_start) == mixed[blocks.market]
    require(f"{name}.mix_start", blocks.mix_start, has_room, "followed by a share for each of the market's segments")
    indices(f"{name}.seat_in_mix", blocks.seat_in_mix, (segments,), "one for each segment", segments)
    require(f"{name}.seat_in_mix", blocks.seat_in_mix, blocks.seat_in_mix < mixed[segment_market], "within its market")

    array(f"{name}.table_start", blocks.table_start, (count,), "one for each block", whole=True)
    sizes = np.diff(network.member_start)[blocks.market]
    ends = blocks.table_start + (sizes << np.minimum(sizes, TABLE_PRODUCTS))
    fits = (blocks.table_start < 0) | ((sizes <= TABLE_PRODUCTS) & (ends <= len(blocks.table)))
    require(f"{name}.table_start", blocks.table_start, fits, f"the start of a table for its market. {_MEND}")
