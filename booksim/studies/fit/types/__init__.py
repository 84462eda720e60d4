"""Fit a timetable's own customer types.

`design` says what one type's utilities are made of, `search` finds the estimates from one start or several, and
`findings` says what they show.
"""
