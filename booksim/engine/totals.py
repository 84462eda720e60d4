"""The columns of `Tally.totals` for one carrier. The seller's own come first, and then each rival's."""

TOTALS = (
    "sales",
    "refunds",
    "denied_cost",
    "customers",
    "bookings",
    "cancellations",
    "no_shows",
    "denied_boardings",
    "seats_sold",
    "distance_sold",
    "spill",
    "recapture",
    "upgrades",
)
"""By the names that results give them. People are counted as passengers, and `customers` only in the first."""
SALES = TOTALS.index("sales")
REFUNDS = TOTALS.index("refunds")
DENIED_COST = TOTALS.index("denied_cost")
CUSTOMERS = TOTALS.index("customers")
BOOKINGS = TOTALS.index("bookings")
CANCELLATIONS = TOTALS.index("cancellations")
NO_SHOWS = TOTALS.index("no_shows")
DENIED_BOARDINGS = TOTALS.index("denied_boardings")
SEATS_SOLD = TOTALS.index("seats_sold")
DISTANCE_SOLD = TOTALS.index("distance_sold")
SPILL = TOTALS.index("spill")
RECAPTURE = TOTALS.index("recapture")
UPGRADES = TOTALS.index("upgrades")

TIME_BINS = 30
"""What is counted over time has so many equal parts of the horizon."""
