"""A controller that matches its rivals' lowest open fare. Load it with --plugin, and name it `match`."""

import booksim


class Match(booksim.Controller):
    """Sell down to the rivals' lowest open fare, or to the nearest own fare below it, and no lower."""

    def offer(self, state: booksim.State) -> list[str]:
        """Everything stays open if the rivals offer nothing, or are cheaper than any own fare."""
        rival_fare = state.lowest_rival_fare
        if rival_fare is None:
            return [product.id for product in state.available]
        floor = max((product.fare for product in state.available if product.fare <= rival_fare), default=0.0)
        return [product.id for product in state.available if product.fare >= floor]
