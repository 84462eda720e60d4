"""Products and segments from a timetable, a fare sheet and a demand forecast.

Start at `builder`. The supply is built by `flights`, `connections`, `itineraries` and `products`, in that order. The
customers are built by `segments`, from `utilities` and `calibration`. In a what-if, `precedent` holds what the base has
settled.
"""
