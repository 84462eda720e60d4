"""The utility of buying nothing, set so that a given share of customers go elsewhere when everything is open."""

import math

from booksim.model.reactions import LOG_OF_ZERO
from booksim.readers.airline.parts import CustomerType
from booksim.readers.airline.utilities import UTILITY_DECIMALS, NestedUtilities


def calibrate_no_purchase(tastes: CustomerType, nests: NestedUtilities) -> float:
    """The no-purchase utility at which the type's share `elsewhere` buys none of these products."""
    scale = 1.0 if tastes.nests == "none" else tastes.nest_scale
    nest_utilities = [_nest_utility(utilities, scale) for utilities in nests.values()]
    utility_of_buying = _log_sum_exp(nest_utilities)
    return round(utility_of_buying + _log_odds(tastes.elsewhere), UTILITY_DECIMALS)


def _nest_utility(utilities: dict[str, float], scale: float) -> float:
    """The inclusive value of a nest with all its products open."""
    scaled = [utility / scale for utility in utilities.values()]
    return scale * _log_sum_exp(scaled)


def _log_odds(share: float) -> float:
    if share == 0:
        return LOG_OF_ZERO
    return math.log(share / (1 - share))


def _log_sum_exp(values: list[float]) -> float:
    largest = max(values)  # taken out so that nothing overflows
    return largest + math.log(sum([math.exp(value - largest) for value in values]))
