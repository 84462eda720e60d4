"""First come, first served."""

from booksim import Controller


class Fcfs(Controller):
    """First come, first served: everything with a seat is open."""
