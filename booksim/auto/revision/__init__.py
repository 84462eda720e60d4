"""How `auto` revises demand within a departure, from the bookings so far."""
