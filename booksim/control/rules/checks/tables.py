"""Checks of the DPs' tables within a rule."""

import numpy as np

from booksim.control.rules.checks.inspector import (
    Inspector,
    RuleError,
    array,
    indices,
    instance,
    number,
    require,
    row_starts,
)
from booksim.optimize.dynamic.network_dp import ValueTable
from booksim.optimize.dynamic.pairs.couplings import Couplings, Windows
from booksim.optimize.dynamic.price_table import PriceTable


def check_prices(inspector: Inspector, table: PriceTable) -> None:
    """Raise RuleError unless `look_up` finds a price for every leg, time and number of seats. Infinity closes a leg."""
    instance("table", table, PriceTable, "fixed_prices(array) or decompose(problem).table")
    start, width, rows, density, last_sale, prices = table
    form = (prices.dtype, prices.shape) if type(prices) is np.ndarray else None
    if inspector.is_new("table", start, width, rows, density, last_sale, form=form) or form is None:
        _check_price_layout(inspector, table)
    inspector.finite("table.prices", prices, may_be_infinite=True)


def _check_price_layout(inspector: Inspector, table: PriceTable) -> None:
    array("table.prices", table.prices, (None,), "each leg's prices")
    array("table.start", table.start, (None,), "one for each leg", whole=True)
    legs = len(table.start)
    if legs != inspector.legs:
        raise RuleError(
            "table", f"has prices for {legs} leg{'' if legs == 1 else 's'}", f"needs them for {inspector.legs}"
        )
    array("table.width", table.width, (legs,), "one for each leg", whole=True)
    array("table.rows", table.rows, (legs,), "one for each leg", whole=True)
    array("table.density", table.density, (legs,), "one for each leg")
    number("table.last_sale", table.last_sale)
    require("table.width", table.width, table.width >= 1, "at least 1")
    require("table.density", table.density, np.isfinite(table.density) & (table.density >= 0), "finite and at least 0")
    last_row = np.ceil(max(table.last_sale, 0.0) * table.density.astype(np.float64))
    require("table.rows", table.rows, table.rows > last_row, "at least last_sale × density + 1")
    require("table.start", table.start, table.start >= 0, "at least 0")
    needed = (table.start + table.width.astype(np.float64) * table.rows).max()
    if len(table.prices) < needed:
        raise RuleError("table.prices", f"has {len(table.prices)} entries", f"its legs' rows need {needed:.0f}")


def check_couplings(inspector: Inspector, couplings: Couplings) -> None:
    """Raise RuleError unless every pair has a window of values for every time."""
    instance("couplings", couplings, Couplings, "those of the rule from tune_policy")
    instance("couplings.windows", couplings.windows, Windows, "those of the rule from tune_policy")
    windows, legs, side_start, sides, flown_start, flown, start, values = couplings
    array("couplings.values", values, (None,), "each pair's values")
    inspector.finite("couplings.values", values)
    if not inspector.is_new("couplings", *windows, legs, side_start, sides, flown_start, flown, start, len(values)):
        return
    indices("couplings.legs", legs, (None, 2), "two legs for each pair", inspector.legs)
    indices("couplings.sides", sides, (None,), "each leg's places in legs", legs.size)
    row_starts("couplings.side_start", side_start, inspector.legs, "leg", len(sides))
    indices("couplings.flown", flown, (None,), "each product's pairs", len(legs))
    row_starts("couplings.flown_start", flown_start, inspector.products, "product", len(flown))
    array("couplings.windows.edges", windows.edges, (None,), "the edges of the rows of time")
    inspector.finite("couplings.windows.edges", windows.edges)
    if len(windows.edges) < 2:
        raise RuleError("couplings.windows.edges", f"has {len(windows.edges)} entries", "needs two at least")
    rows = len(windows.edges) - 1
    by_row_and_leg = (rows, inspector.legs) if len(legs) else (None, None)
    array("couplings.windows.lowest", windows.lowest, by_row_and_leg, "one for each row and leg", whole=True)
    array("couplings.windows.width", windows.width, by_row_and_leg, "one for each row and leg", whole=True)
    array("couplings.start", start, (len(legs), rows if len(legs) else None), "one for each pair and row", whole=True)
    if len(legs):
        is_paired = np.isin(np.arange(inspector.legs), legs)
        require("couplings.windows.width", windows.width, (windows.width >= 2) | ~is_paired, "at least 2")
        ends = start + windows.width[:, legs].prod(axis=2, dtype=np.float64).T
        require("couplings.start", start, (start >= 0) & (ends <= len(values)), "the start of a window within values")


def check_values(inspector: Inspector, table: ValueTable) -> None:
    """Raise RuleError unless the exact DP's table has a value for every time and state."""
    instance("table", table, ValueTable, "solve_network_dp(problem).table")
    array("table.values", table.values, (None, None), "one for each time and state")
    inspector.finite("table.values", table.values)
    layout = table.most, table.stride, table.density, table.last_sale, table.unit
    if not inspector.is_new("values", *layout, form=table.values.shape):
        return
    for name, by_leg in (("table.most", table.most), ("table.stride", table.stride)):
        array(name, by_leg, (inspector.legs,), "one for each leg", whole=True)
        require(name, by_leg, by_leg >= 0, "at least 0")
    number("table.density", table.density, lowest=0)
    number("table.last_sale", table.last_sale)
    number("table.unit", table.unit)
    rows = int(max(float(table.last_sale), 0.0) * float(table.density)) + 2
    states = int(table.most.astype(np.float64) @ table.stride) + 1
    if table.values.shape[0] < rows or table.values.shape[1] < states:
        raise RuleError(
            "table.values", f"has the shape {table.values.shape}", f"its times and states need {rows, states}"
        )
