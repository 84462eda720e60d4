"""Which charts a run has, what each can be drawn for, and the words that go with them."""

from collections.abc import Callable
from dataclasses import dataclass, field

from booksim.engine.tally import PROFILED
from booksim.errors import InputError, suggest
from booksim.report.page import charts, network_chart
from booksim.report.page.style import Chart
from booksim.report.text.terminal import count, money
from booksim.studies.results.record import Record
from booksim.studies.results.summary import gap_breakdown, pair_to_compare

MOST_CHOICES = 12


@dataclass
class Panel:
    """A chart, to be drawn for any of `choices`. The page offers the first few."""

    name: str
    title: str
    text: str
    draw: Callable[[str], Chart]
    chooser: str = ""
    choices: list[str] = field(default_factory=lambda: [""])
    caption: Callable[[str], str] = lambda _: ""


def markets_by_gap(record: Record) -> list[str]:
    """Markets with customers, by how much the best controller and the baseline differ in them, then by size."""
    gaps = (
        gap_breakdown(record, *pair_to_compare(record))
        .assign(gap=lambda table: table["gap"].abs())
        .groupby("market")["gap"]
        .sum()
    )
    sizes = record.table("segments", record.controllers[0]).groupby("market")["customers"].sum()
    return sorted(sizes.index[sizes > 0], key=lambda market: (-gaps[market], -sizes[market]))


def _only(total: int, shown: int, what: str) -> str:
    return f" Showing {shown} of {total:,} {what}." if total > shown else ""


def panels(record: Record) -> list[Panel]:
    """The charts that apply to a run, in the report's order."""
    baseline, scenario = record.controllers[0], record.scenario
    best_first = sorted(record.controllers, key=lambda name: -record.revenues(name).mean())
    legs = list(record.table("seat_prices").groupby("leg")["seat_price"].mean().sort_values(ascending=False).index)
    seen = set(record.table("availability")["market"])
    markets = [market for market in markets_by_gap(record) if market in seen]
    sample = f"the first {count(min(PROFILED, record.manifest.replications), 'replication')}"
    rivals_first = [name for name in best_first if name != baseline]
    cells = len(gap_breakdown(record, baseline, baseline))
    classes = len({product.fare_class for product in scenario.products})

    def gap_in_words(name: str) -> str:
        table = gap_breakdown(record, name, baseline)
        gap, passengers = round(table["gap"].sum()), round(table["passengers"].sum())
        return (
            f"{name} earns {money(abs(gap))} {'less' if gap < 0 else 'more'} than {baseline}: {passengers:+,} from "
            f"{table['bookings'].sum():+,.1f} passengers, and {gap - passengers:+,} from fare mix."
        )

    def rest_in_words(name: str) -> str:
        shown = charts.gap_rows(record, name, largest=True)["gap"].sum()
        rest = gap_breakdown(record, name, baseline)["gap"].sum() - shown
        return f"These add up to {shown:+,.0f}, and the other {cells - charts.MOST_BARS:,} to {rest:+,.0f}."

    found = [
        Panel(
            "ranking",
            "Ranking",
            "Every controller met the same customers. Bars are paired 95% intervals.",
            lambda _: charts.ranking(record),
        ),
        Panel(
            "breakdown",
            "Where the difference comes from",
            f"{'By market and class' if cells <= charts.MOST_BARS else 'By class, over all markets'}. "
            "Passengers values the change in bookings at the market's mean fare under the baseline; "
            "fare mix is what those bookings paid above or below it. The rows add up to the gap.",
            lambda name: charts.breakdown(record, name),
            "Controller",
            rivals_first,
            gap_in_words,
        ),
        Panel(
            "contributors",
            "The largest contributors",
            f"The same gap by market and class. Showing {charts.MOST_BARS} of {cells:,}, the largest either way.",
            lambda name: charts.breakdown(record, name, largest=True),
            "Controller",
            rivals_first if cells > charts.MOST_BARS else [],
            rest_in_words,
        ),
        Panel(
            "network",
            "The network",
            "Each leg's mean load factor. The layout is schematic."
            + _only(len(scenario.legs), network_chart.MOST_LEGS, "legs, the largest"),
            lambda name: network_chart.network(record, name),
            "Controller",
            best_first,
        ),
        Panel(
            "class_mix",
            "Fare-class mix",
            "Mean bookings in each class." + _only(classes, charts.MOST_CLASSES, "classes"),
            lambda _: charts.class_mix(record),
        ),
        Panel(
            "bookings",
            "Bookings over time",
            "The mean across replications, before any cancellation.",
            lambda _: charts.bookings(record),
        ),
        Panel(
            "seat_prices",
            "Seat prices over time",
            f"What a seat was worth to the controllers that put a price on it, as met by shoppers in {sample}."
            + _only(len(legs), MOST_CHOICES, "legs, the dearest"),
            lambda leg: charts.seat_prices(record, leg),
            "Leg",
            legs,
        ),
        Panel(
            "availability",
            "When each class was open",
            "Full colour means that every shopper found the class open on some itinerary, "
            f"and pale grey that none did. From {sample}."
            + _only(len(markets), MOST_CHOICES, "markets, the largest contributors"),
            lambda market: charts.availability(record, market),
            "Market",
            markets,
        ),
        Panel(
            "segments",
            "What became of the customers",
            "Bought up or down means another class on the flights they wanted most."
            + _only(len(scenario.segments), charts.MOST_BARS, "segments, the largest"),
            lambda name: charts.segments(record, name),
            "Controller",
            best_first,
        ),
        Panel(
            "spread",
            "The spread of revenue",
            "Boxes hold the middle half of the departures, and whiskers nine in ten.",
            lambda _: charts.spread(record),
        ),
    ]
    return [panel for panel in found if panel.choices]


def chart(record: Record, name: str, choice: str | None) -> Chart:
    """One chart by name. Raises InputError if the run has no such chart or choice."""
    known = {panel.name: panel for panel in panels(record)}
    if name not in known:
        raise InputError(f"This run has no chart '{name}'. {suggest(name, known)}")
    choices = known[name].choices
    if choice is not None and choice not in choices:
        raise InputError(f"The chart '{name}' cannot be drawn for '{choice}'. {suggest(choice, filter(None, choices))}")
    return known[name].draw(choice or choices[0])
