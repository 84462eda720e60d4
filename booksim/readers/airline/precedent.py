"""What the base of a what-if has settled, for the airline that is built after a change."""

from dataclasses import dataclass, field

from booksim.readers.airline.parts import Airline, Trip
from booksim.readers.airline.products import ProductsByTrip
from booksim.readers.airline.spelling import Spellings
from booksim.readers.airline.timetable.itineraries import Schedule
from booksim.readers.cabins.settling import KnownCabins


@dataclass
class Precedent:
    """Empty before the first build, which each build then adds to."""

    first_offer: ProductsByTrip = field(default_factory=dict)
    """The products with which each trip was first served. Its customers are calibrated on these for good."""
    base_trips: set[Trip] | None = None
    """The trips that the first build served."""
    schedule: Schedule | None = None
    airline: Airline | None = None
    products: ProductsByTrip = field(default_factory=dict)
    """These three are those of the last build."""
    classes: set[str] = field(default_factory=set)
    restrictions: set[str] = field(default_factory=set)
    """All that any fare has had."""
    cabins: KnownCabins = field(default_factory=KnownCabins)
    minds_times: bool = False
    """Whether some customer type cares when a trip starts or how long it takes."""
    carriers: set[str] = field(default_factory=set)
    """All that any row of the timetable has had."""
    spellings: Spellings = field(default_factory=dict)
    sensitivity: dict[str, float] = field(default_factory=dict)
    """By segment without a budget: the utility lost for each unit of money."""
