"""What a user must know of a fit as a whole. The doubts on single coefficients are in `learning.fitting.verdicts`."""

from collections.abc import Iterator

import numpy as np

from booksim.errors import some_of
from booksim.learning.fitting.prediction import HELD_OUT_EVERY, HeldOut
from booksim.learning.history import History
from booksim.model.arrays import totals
from booksim.model.schema.scenario import Scenario
from booksim.readers.history.products import ONLY_MARKET
from booksim.studies.fit.models import Fitted
from booksim.studies.fit.plausibility import doubts_on_history
from booksim.studies.fit.setting import Setting
from booksim.studies.fit.share import favoured_share, has_many_parties
from booksim.studies.fit.tables import Tables

UNSEEN_TIME = 0.02
"""A history that leaves out more than this share of the horizon gets a warning."""
MOST_BLURRED = 0.1
"""So does one with more than this share of its bookings in stretches within which the offer changed."""
NOTABLE_LOSS = 2.0
"""Of log-likelihood on the held-out departures. Chance alone can put a model that is right a little behind."""


def doubts_of(setting: Setting, fitted: Fitted, tables: Tables) -> list[str]:
    """The caveats that put any result of the fitted scenario in doubt, and that it therefore repeats."""
    doubts = [*doubts_on_history(setting), *fitted.doubts]
    if fitted.knows_volumes and tables.held_out and is_worse(tables.held_out):
        doubts.append("Independent demand foretells the held-out bookings better than this fit does.")
    has_prices = setting.history.price is not None
    if setting.scenario and has_prices and setting.question.has_columns and not fitted.sensitivity.any():
        doubts.append("The fit has no usable coefficient on the price, so its customers won't react to another fare.")
    return doubts


def is_worse(held_out: HeldOut) -> bool:
    """Whether the fit is behind its baseline by more than chance."""
    return held_out.gain * held_out.bookings < -NOTABLE_LOSS


def caveats_of(setting: Setting, fitted: Fitted, tables: Tables) -> list[str]:
    """The other caveats, in a few sentences each."""
    caveats = [] if setting.scenario else list(_about_the_market(setting.history))
    if not fitted.fitting.converged:
        mend = ", or --share" if setting.question.share is None else ""
        caveats.append(f"The search did not converge, so no estimate is given. Try a simpler model{mend}.")
    else:
        caveats += _about_the_share(setting, fitted)
        caveats += _about_volumes(setting.history, fitted)
    if fitted.knows_volumes and tables.held_out is None:
        caveats.append(
            f"The fit is not checked on held-out data, which takes bookings in at least {HELD_OUT_EVERY} departures."
        )
    if setting.scenario:
        caveats += _about_the_scenario(setting, setting.scenario, fitted)
    return caveats


def _about_the_market(history: History) -> Iterator[str]:
    products = len(history.product_ids)
    if history.is_timed and products > 1 and history.market_ids == [ONLY_MARKET]:
        yield (
            f"The history names no markets, so all {products:,} products compete in one. If customers don't weigh "
            "them all against each other, add a column market, or origin and destination, or give --scenario."
        )


def _about_the_share(setting: Setting, fitted: Fitted) -> Iterator[str]:
    given = setting.question.share
    is_timed = setting.history.is_timed
    if given is not None and is_timed and fitted.model != "lists":
        favoured = favoured_share(fitted.fitting, given)
        if favoured is not None:
            yield (
                f"The history contradicts --share {given:g}: how sales changed with what was open points to about "
                f"{favoured:.2f}. Check the share, or leave it out. If it is right, the model is at fault."
            )
    if fitted.stand_in is None or not (is_timed or setting.scenario):
        return
    share, flaw = fitted.stand_in
    reason = flaw or "what was open varied too little within each period, or too few bought"
    if fitted.model == "lists":
        reason = "under preference lists, those who would buy nothing leave no trace"
    elif not is_timed:
        reason = "its cases are all purchases"
    whose = "the fit's own" if flaw else "your scenario's"
    stand_in = f" The fitted scenario assumes {whose} {share:g}." if setting.scenario else ""
    yield (
        f"The share of shoppers who buy can't be told from this history, since {reason}. So neither can the number of "
        f"shoppers. Give it with --share.{stand_in}"
    )


def _about_volumes(history: History, fitted: Fitted) -> Iterator[str]:
    if not history.is_timed:
        return
    if not fitted.fitting.likelihood.spread.is_told:
        yield (
            "The history has too few departures or bookings to tell how demand varies between departures. It is taken "
            "not to, so the errors on demand may be too small."
        )
    if has_many_parties(fitted.fitting):
        yield (
            "The history does not show when a party was too large for a class's last seats. Such parties pass for "
            "customers who liked something else better, so estimates may be off by more than their errors say."
        )
    is_partial = (history.open > 0) & (history.open < 1)
    is_blurred = totals(history.stretch, is_partial.astype(np.float64), len(history.stretches.start)) > 0
    blurred = history.bookings[is_blurred[history.stretch]].sum() / history.bookings.sum()
    if blurred > MOST_BLURRED:
        yield (
            f"{blurred:.0%} of the bookings are in stretches that had a product open for only a part. If it was sales "
            "that closed those, the fit may find too many who buy up, and like those products too well, by more than "
            "its errors say. Use shorter stretches, or start a new one at each closure."
        )


def _about_the_scenario(setting: Setting, scenario: Scenario, fitted: Fitted) -> Iterator[str]:
    history = setting.history
    evidence = fitted.fitting.evidence
    if unseen := [name for market, name in enumerate(history.market_ids) if market not in evidence.markets]:
        yield f"These markets are not in the history, and keep the scenario's demand: {some_of(unseen)}."
    if not history.is_timed:
        yield "Cases don't tell how many come or when, so the scenario's own demand is kept."
    first, *_, last = evidence.observations.edges
    if history.is_timed and first - last < (1 - UNSEEN_TIME) * scenario.horizon:
        yield (
            f"The history has sales only from {first:g} to {last:g} before departure, of a horizon of "
            f"{scenario.horizon:g}. Shoppers who come at other times are not counted."
        )
    if rivals := list(scenario.rival_specs()):
        yield (
            f"A history has no rival's sales, so those who fly with {some_of(rivals)} count as buying nothing, and "
            "the fitted scenario has the airline alone."
        )
