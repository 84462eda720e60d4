"""The parts that the built-in controllers are made of, for yours to use too. See docs/guides/write-a-controller.md."""

from booksim.auto.revision.reviser import RevisingController, is_worth_revising
from booksim.auto.search import tune_policy
from booksim.control.rules.allocations import Allocations
from booksim.control.rules.backup import BackupSeats
from booksim.control.rules.booking_limits import BookingLimits
from booksim.control.rules.nested_limits import NestedLimits
from booksim.control.rules.network_values import NetworkValues
from booksim.control.rules.offer_schedule import OfferSchedule
from booksim.control.rules.raised_prices import RaisedPrices
from booksim.control.rules.seat_prices import BestOffer, BidPrices, describe_seat_prices
from booksim.engine.rehearsal import Rehearsal
from booksim.learning.forecasting.em import censored_normal, repaired
from booksim.learning.forecasting.forecaster import BuyUp, ChoiceForecast, Forecast
from booksim.learning.forecasting.past import Past
from booksim.model.limit_table import LimitRow, LimitSource, LimitTable
from booksim.model.problem import Problem
from booksim.optimize.dynamic.hinges import independent_hinges
from booksim.optimize.dynamic.leg_dp import decompose, solve_leg_dps
from booksim.optimize.dynamic.network_dp import network_dp_size, solve_network_dp
from booksim.optimize.dynamic.price_table import PriceTable, blend, fixed_prices, prices_at
from booksim.optimize.limits.emsr import marginal_revenues, protection_levels
from booksim.optimize.limits.nesting import NestingPlan, class_nesting, virtual_nesting
from booksim.optimize.limits.proration import ProratedPrices
from booksim.optimize.programs.cdlp import CdlpModel, solve_cdlp
from booksim.optimize.programs.cmip import solve_cmip
from booksim.optimize.programs.independent_demand import DlpModel, littlewood_seats, pnlp_seats
from booksim.optimize.programs.list_programs import LinearListModel, simple_stochastic_seats, stochastic_seats
from booksim.optimize.programs.preference_lists import option_reach, preference_lists, sales_alone
from booksim.optimize.programs.rounding import round_allocations, whole_seats
from booksim.optimize.programs.schedule import Slot, schedule

Timetable = OfferSchedule
"""Another name for `OfferSchedule`."""

__all__ = [
    "Allocations",
    "BackupSeats",
    "BestOffer",
    "BidPrices",
    "BookingLimits",
    "BuyUp",
    "CdlpModel",
    "ChoiceForecast",
    "DlpModel",
    "Forecast",
    "LimitRow",
    "LimitSource",
    "LimitTable",
    "LinearListModel",
    "NestedLimits",
    "NestingPlan",
    "NetworkValues",
    "OfferSchedule",
    "Past",
    "PriceTable",
    "Problem",
    "ProratedPrices",
    "RaisedPrices",
    "Rehearsal",
    "RevisingController",
    "Slot",
    "Timetable",
    "blend",
    "censored_normal",
    "class_nesting",
    "decompose",
    "describe_seat_prices",
    "fixed_prices",
    "independent_hinges",
    "is_worth_revising",
    "littlewood_seats",
    "marginal_revenues",
    "network_dp_size",
    "option_reach",
    "pnlp_seats",
    "preference_lists",
    "prices_at",
    "protection_levels",
    "repaired",
    "round_allocations",
    "sales_alone",
    "schedule",
    "simple_stochastic_seats",
    "solve_cdlp",
    "solve_cmip",
    "solve_leg_dps",
    "solve_network_dp",
    "stochastic_seats",
    "tune_policy",
    "virtual_nesting",
    "whole_seats",
]
