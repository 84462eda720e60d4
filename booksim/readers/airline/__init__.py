"""Products and segments from a timetable, a fare sheet and a demand forecast.

Start at `builder`. `spelling` first makes the tables' names agree, and `carriers` checks those of the carriers.
The supply is built by `timetable`, `fare_sheet` and
`products`, and the customers by `segments`, from `utilities` and `calibration`. In a what-if, `precedent` holds what
the base has settled.
"""
