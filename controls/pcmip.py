"""The price-dynamic CMIP of Clough, Jacobs and Gel, section 6."""

from .cmip import Cmip


class Pcmip(Cmip):
    """Like cmip, with each price chosen within its product's range."""

    sets_prices = True
