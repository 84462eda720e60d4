"""The fitted customers as a scenario's data: as `customer_types` for a timetable, or else as listed `segments`.

`traits` and `choices` hold their parts, and `place` says where the file may go.
"""
