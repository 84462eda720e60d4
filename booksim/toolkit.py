"""The parts that the built-in controllers are made of, for yours to use too. docs/extending.md introduces them."""

from booksim.control.rules import (
    Allocations,
    BackupSeats,
    BestOffer,
    BidPrices,
    NestedLimits,
    NetworkValues,
    RaisedPrices,
    Timetable,
)
from booksim.model.problem import Problem
from booksim.optimize.cdlp import CdlpModel, solve_cdlp
from booksim.optimize.emsr import marginal_revenues, protection_levels
from booksim.optimize.envelopes import independent_hinges
from booksim.optimize.independent import DlpModel, littlewood_seats, pnlp_seats, whole_seats
from booksim.optimize.leg_dp import PriceTable, blend, decompose, fixed_prices, solve_leg_dps
from booksim.optimize.list_programs import LinearListModel, simple_stochastic_seats, stochastic_seats
from booksim.optimize.lists import option_reach, preference_lists, sales_alone
from booksim.optimize.nesting import class_nesting, virtual_nesting
from booksim.optimize.schedule import Slot, schedule
from booksim.engine.rehearsal import Rehearsal
from booksim.optimize.leg_dp import prices_at
from booksim.optimize.network_dp import network_dp_size, solve_network_dp
from booksim.optimize.policies import solve_cmip
from booksim.engine.tuning import tune_policy
