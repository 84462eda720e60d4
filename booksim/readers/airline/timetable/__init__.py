"""From the rows of a timetable to the itineraries of one day.

`rows` describes a row, and `lookups` finds its time zones and seats. `flights` puts the rows that operate around the
scenario's date on one clock, and `naming` gives each leg an id. `connections` and `itineraries` then chain the flights.
"""
