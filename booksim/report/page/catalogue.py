"""Which charts a run has, what each can be drawn for, and the words that go with them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from booksim.engine.tally import PROFILED
from booksim.errors import InputError, suggest
from booksim.model.rivals.carriers import legs_of
from booksim.report.page import airline_chart, charts, network_chart, spill_chart, time_charts, trial_charts
from booksim.report.page.style import Chart
from booksim.report.text.airlines import run_airline_cells, transfer_in_words, transfer_sentences
from booksim.report.text.terminal import Cells, count, more_or_less
from booksim.studies.results.airlines import by_airline, transfer_of
from booksim.studies.results.record import Record
from booksim.studies.results.summary import counts_spill, gap_breakdown, pair_to_compare

MOST_CHOICES = 12
"""The page holds a chart for so many legs or markets, which keeps it small enough to mail."""

_BY_CONTROLLER = "Controller"
_NEVER_CUT = (_BY_CONTROLLER, "Case")


@dataclass
class Panel:
    """A chart, to be drawn for any of `choices`. `chooser` says what they are, and is empty if there is no choice."""

    name: str
    title: str
    text: str
    draw: Callable[[str], Chart]
    chooser: str = ""
    choices: list[str] = field(default_factory=lambda: [""])
    caption: Callable[[str], str] = lambda _: ""
    tables: list[Cells] = field(default_factory=list)
    text_columns: int | None = None
    """How many columns of its tables are text, if not as many as in the page's."""

    def choices_on_page(self) -> list[str]:
        """Every controller or case, or the first few of any other choices."""
        return self.choices if self.chooser in _NEVER_CUT else self.choices[:MOST_CHOICES]


def markets_by_gap(record: Record) -> list[str]:
    """Markets with customers, by how much the best controller and the baseline differ in them, then by size."""
    breakdown = gap_breakdown(record, *pair_to_compare(record))
    gaps = breakdown["gap"].abs().groupby(breakdown["market"]).sum()
    sizes = record.table("segments", record.controllers[0]).groupby("market")["customers"].sum()
    return sorted(sizes.index[sizes > 0], key=lambda market: (-gaps.get(market, 0.0), -sizes[market]))


def panels(record: Record) -> list[Panel]:
    """The charts that apply to a run, in the report's order."""
    every_panel = [
        _ranking(record),
        *_airline_panels(record),
        *_trial_panels(record),
        *_gap_panels(record),
        _network(record),
        _class_mix(record),
        _bookings(record),
        _seat_prices(record),
        _availability(record),
        _spill(record),
        _segments(record),
        _spread(record),
    ]
    return [panel for panel in every_panel if panel.choices]


def chart(record: Record, name: str, choice: str | None) -> Chart:
    """One chart by name. Raises InputError if the run has no such chart or choice."""
    known = {panel.name: panel for panel in panels(record)}
    if name not in known:
        raise InputError(f"This run has no chart '{name}'. {suggest(name, known)}")
    choices = known[name].choices
    if choice is not None and choice not in choices:
        raise InputError(f"The chart '{name}' cannot be drawn for '{choice}'. {suggest(choice, filter(None, choices))}")
    return known[name].draw(choice or choices[0])


def _ranking(record: Record) -> Panel:
    text = "Every controller met the same customers. Bars are paired 95% intervals."
    return Panel("ranking", "Ranking", text, draw=lambda _: charts.ranking(record))


def _airline_panels(record: Record) -> list[Panel]:
    if not record.rivals:
        return []
    airline = record.scenario.airline
    panel = Panel(
        "airlines",
        "The airlines",
        f"Each carrier's revenue and its share of the whole, under each of {airline}'s controllers. "
        f"The rivals keep theirs. The other charts are about {airline}.",
        draw=lambda _: airline_chart.airline_revenues(by_airline(record), "controller"),
        caption=lambda _: " ".join(transfer_sentences(record)),
        tables=[run_airline_cells(record)],
        text_columns=2,
    )
    return [panel]


def _trial_panels(record: Record) -> list[Panel]:
    if not record.has_departures:
        return []
    table = record.table("departures")
    with_course = list(table["controller"].unique())
    revenue = Panel(
        "trial_revenue",
        "Revenue over the departures",
        f"The mean of {count(int(table['trials'].max()), 'trial')}. The shaded departures warm up, and are not scored. "
        "If revenue still drifts after them, lengthen learning.warm_up.",
        draw=lambda _: trial_charts.revenue(record),
    )
    classes = Panel(
        "trial_classes",
        "Class mix over the departures",
        "The dearest class is on top. In a spiral down, the cheapest takes over.",
        draw=partial(trial_charts.class_mix, record),
        chooser=_BY_CONTROLLER,
        choices=with_course,
    )
    at_rivals = ", at the rivals too" if record.rivals else ""
    forecast = Panel(
        "trial_forecast",
        "Forecast against truth",
        "Solid lines are the passengers that the controller expected when sales opened. Dotted ones are those who "
        f"would buy each class with everything open{at_rivals}. A forecast also holds those who were seen to buy up, "
        "and q counts each customer at the dearest fare that they would pay.",
        draw=partial(trial_charts.forecast, record),
        chooser=_BY_CONTROLLER,
        choices=with_course,
    )
    return [revenue, classes, forecast]


def _gap_panels(record: Record) -> list[Panel]:
    """The gap to the baseline in full, and its largest cells if they are too many to show."""
    baseline = record.controllers[0]
    others = [name for name in _best_first(record) if name != baseline]
    cells = len(gap_breakdown(record, baseline, baseline))
    all_fit = cells <= charts.MOST_BARS
    grouping = "By market and class" if all_fit else "By class, over all markets"
    breakdown = Panel(
        "breakdown",
        "Where the difference comes from",
        f"{grouping}. Passengers values the change in bookings at the market's mean fare under the baseline; "
        "fare mix is what those bookings paid above or below it. The rows add up to the gap.",
        draw=partial(charts.breakdown, record),
        chooser=_BY_CONTROLLER,
        choices=others,
        caption=partial(_gap_in_words, record),
    )
    if all_fit:
        return [breakdown]
    contributors = Panel(
        "contributors",
        "The largest contributors",
        f"The same gap by market and class. Showing {charts.MOST_BARS} of {cells:,}, the largest either way.",
        draw=partial(charts.breakdown, record, largest=True),
        chooser=_BY_CONTROLLER,
        choices=others,
        caption=partial(_rest_in_words, record),
    )
    return [breakdown, contributors]


def _gap_in_words(record: Record, controller: str) -> str:
    baseline = record.controllers[0]
    breakdown = gap_breakdown(record, controller, baseline)
    gap = round(breakdown["gap"].sum())
    from_passengers = round(breakdown["passengers"].sum())
    words = (
        f"{controller} earns {more_or_less(gap)} than {baseline}: {from_passengers:+,} from "
        f"{breakdown['bookings'].sum():+,.1f} passengers, and {gap - from_passengers:+,} from fare mix."
    )
    if record.rivals:
        words += f" {record.scenario.airline} {transfer_in_words(transfer_of(record, controller))}"
    return words


def _rest_in_words(record: Record, controller: str) -> str:
    breakdown = gap_breakdown(record, controller, record.controllers[0])
    shown = charts.gap_rows(record, controller, largest=True)["gap"].sum()
    rest = breakdown["gap"].sum() - shown
    return f"These add up to {shown:+,.0f}, and the other {len(breakdown) - charts.MOST_BARS:,} to {rest:+,.0f}."


def _network(record: Record) -> Panel:
    legs = legs_of(record.scenario, record.scenario.airline)
    cut = _showing(len(legs), network_chart.MOST_LEGS, "legs, the largest")
    return Panel(
        "network",
        "The network",
        f"Each leg's mean load factor. The layout is schematic.{cut}",
        draw=partial(network_chart.network, record),
        chooser=_BY_CONTROLLER,
        choices=_best_first(record),
    )


def _class_mix(record: Record) -> Panel:
    classes = set(record.table("products")["class"])
    text = "Mean bookings in each class." + _showing(len(classes), charts.MOST_CLASSES, "classes")
    return Panel("class_mix", "Fare-class mix", text, draw=lambda _: charts.class_mix(record))


def _bookings(record: Record) -> Panel:
    text = "The mean across replications, before any cancellation."
    return Panel("bookings", "Bookings over time", text, draw=lambda _: time_charts.bookings(record))


def _seat_prices(record: Record) -> Panel:
    mean_prices = record.table("seat_prices").groupby("leg")["seat_price"].mean()
    legs = list(mean_prices.sort_values(ascending=False).index)
    cut = _showing(len(legs), MOST_CHOICES, "legs, the dearest")
    return Panel(
        "seat_prices",
        "Seat prices over time",
        "What a seat was worth to the controllers that put a price on it, "
        f"as met by shoppers in {_sample(record)}.{cut}",
        draw=partial(time_charts.seat_prices, record),
        chooser="Leg",
        choices=legs,
    )


def _availability(record: Record) -> Panel:
    shopped = set(record.table("availability")["market"]) & set(record.table("products")["market"])
    markets = [market for market in markets_by_gap(record) if market in shopped]
    cut = _showing(len(markets), MOST_CHOICES, "markets, the largest contributors")
    return Panel(
        "availability",
        "When each class was open",
        "Full colour means that every shopper found the class open on some itinerary, "
        f"and pale grey that none did. From {_sample(record)}.{cut}",
        draw=partial(time_charts.availability, record),
        chooser="Market",
        choices=markets,
    )


def _spill(record: Record) -> Panel:
    return Panel(
        "spill",
        "Spill and recapture",
        "A whole bar is the customers who found their choice closed, though the fare rules allowed it. Its solid part "
        "is those who bought something else. They count where the closed choice was, a connection on each of its legs.",
        draw=partial(spill_chart.spill, record),
        chooser="By",
        choices=list(spill_chart.TABLES) if counts_spill(record) else [],
        caption=partial(_spill_rows_shown, record),
    )


def _spill_rows_shown(record: Record, key: str) -> str:
    rows = len(spill_chart.most_spilled(record, key))
    return _showing(rows, spill_chart.MOST_ROWS, "with the most spill").strip()


def _segments(record: Record) -> Panel:
    cut = _showing(len(record.scenario.segments), charts.MOST_BARS, "segments, the largest")
    return Panel(
        "segments",
        "What became of the customers",
        f"Bought up or down means another class on the flights they wanted most.{cut}",
        draw=partial(charts.segments, record),
        chooser=_BY_CONTROLLER,
        choices=_best_first(record),
    )


def _spread(record: Record) -> Panel:
    text = "Boxes hold the middle half of the departures, and whiskers nine in ten."
    return Panel("spread", "The spread of revenue", text, draw=lambda _: charts.spread(record))


def _best_first(record: Record) -> list[str]:
    return sorted(record.controllers, key=lambda name: -record.revenues(name).mean())


def _sample(record: Record) -> str:
    """The replications behind the tables of seat prices and availability."""
    return f"the first {count(min(PROFILED, record.manifest.replications), 'replication')}"


def _showing(total: int, shown: int, what: str) -> str:
    """A further sentence, if a chart leaves some out."""
    return f" Showing {shown} of {total:,} {what}." if total > shown else ""
