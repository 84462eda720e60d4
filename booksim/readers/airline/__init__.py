"""Products and segments from a timetable, a fare sheet and a demand forecast."""
