"""Booking limits: protection levels, nesting and overbooking."""
