"""The result of a fit, as users hold it. It stands apart so that no other study waits for the estimators' imports."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from booksim.report.page.style import as_figure
from booksim.report.text.fits import fit_view
from booksim.report.text.terminal import as_text
from booksim.studies.fit.result import FitRecord

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class Fit(FitRecord):
    """What `fit` found: the estimates, the checks on them, the fitted scenario, and charts."""

    def figure(self, name: str = "classes", choice: str | None = None) -> "Figure":
        """One of the report's charts as a Plotly figure.

        Args:
            name: classes, coefficients or, for a history with times, periods, curves or markets.
            choice: The class for periods, or the market for curves. The default is what the report shows first.

        Raises:
            InputError: If the fit has no such chart or choice.
        """
        from booksim.report.fits import fit_chart

        return as_figure(fit_chart(self, name, choice))

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write the charts, the tables and the warnings as one HTML file that works offline, and return its path.

        Args:
            path: The file. An earlier report there is replaced.

        Raises:
            InputError: If something else is at `path`.
        """
        from booksim.report.page.writer import fit_page, write_page

        return write_page(Path(path), lambda: fit_page(self))

    def _repr_html_(self) -> str:
        from booksim.report.page.writer import notebook_fit

        return notebook_fit(self)

    def __repr__(self) -> str:
        return as_text(fit_view(self))
