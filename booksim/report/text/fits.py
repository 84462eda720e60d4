"""A fit as tables and sentences, and the terminal's view of it."""

import math

import pandas as pd
from rich.console import Group, RenderableType

from booksim.learning.fitting.prediction import HeldOut
from booksim.learning.fitting.verdicts import Coefficient
from booksim.report.text.terminal import Cells, count, left_out, percent, table, text
from booksim.studies.fit.caveats import NOTABLE_LOSS, is_worse
from booksim.studies.fit.result import FitRecord

MOST_COEFFICIENTS = 30
MOST_MARKETS = 12
"""The terminal shows so many, so that a fit takes about a screen."""
LAST_KEPT = 10
"""A table that is cut keeps its last rows, since attributes and the price follow products and categories."""
MOST_TYPES_ABREAST = 3
"""The columns of more customer types would not fit in 80 characters."""
NOTABLE_GAIN = 0.005
"""Of log-likelihood a booking. Less makes a booking under half a percent likelier, which no forecast would show."""

UNTOLD = "-"
_DOUBTED = "?"
_MOST_DECIMALS = 9
_MODELS = {"mnl": "logit", "nested": "nested logit", "lists": "preference lists"}


def fit_headline(fit: FitRecord) -> str:
    """What was read."""
    sizes = [count(fit.rows, "row"), count(fit.departures, unit_of(fit)), count(fit.bookings, "booking")]
    return f"{fit.history}: {', '.join(sizes)}"


def model_in_words(fit: FitRecord) -> str:
    """As "nested logit"."""
    return _MODELS[fit.model]


def unit_of(fit: FitRecord) -> str:
    """What the history is made of."""
    return "departure" if fit.is_timed else "case"


def baseline_of(fit: FitRecord) -> str:
    """What the fit is set against."""
    return "independent demand" if fit.is_timed else "a fixed weight for each product"


def types_of(fit: FitRecord) -> list[str]:
    """The customer types that were fitted, if any."""
    return [name for name in fit.markets["type"].unique() if name]


def is_reference(coefficient: Coefficient) -> bool:
    """Whether it is 0 by definition, since others are measured from it."""
    return coefficient.value == 0 and coefficient.error == 0


def estimate_in_words(coefficient: Coefficient) -> str:
    """As "0.81 ± 0.17", to the second digit of the error."""
    value, error, doubt = coefficient
    if value is None:
        return UNTOLD
    if is_reference(coefficient):
        return "0 (reference)"
    mark = f" {_DOUBTED}" if doubt else ""
    if not error:
        return f"{value:.4g}{mark}"
    digits = min(max(1 - math.floor(math.log10(error)), 0), _MOST_DECIMALS)
    return f"{value:,.{digits}f} ± {error:,.{digits}f}{mark}"


def coefficient_title(fit: FitRecord) -> str:
    """What the coefficients are."""
    if types_of(fit):
        return f"Customer types, by {model_in_words(fit)}"
    if fit.model == "lists":
        return "Preference lists, each with its share of a market's buyers"
    return f"Coefficients of the {model_in_words(fit)}"


def coefficient_cells(fit: FitRecord) -> Cells:
    """A row for each coefficient, or with a few customer types, a row for each key and a column for each type."""
    estimates = {name: estimate_in_words(coefficient) for name, coefficient in fit.coefficients.items()}
    types = types_of(fit)
    if not 0 < len(types) <= MOST_TYPES_ABREAST:
        return Cells(["List" if fit.model == "lists" else "Name", "Estimate"], [list(row) for row in estimates.items()])
    keys = []
    for name in estimates:
        owner = max((own for own in types if name.startswith(f"{own}.")), key=len)
        keys.append(name.removeprefix(f"{owner}."))
    families = list(dict.fromkeys(key.partition(".")[0] for key in keys))
    in_order = sorted(dict.fromkeys(keys), key=lambda key: families.index(key.partition(".")[0]))
    return Cells(["Key", *types], [[key, *(estimates.get(f"{own}.{key}", "") for own in types)] for key in in_order])


def coefficient_key(fit: FitRecord) -> str:
    """How to read the table of coefficients."""
    coefficients = fit.coefficients.values()
    sentences = ["± is one standard error."]
    if any(map(is_reference, coefficients)) and not types_of(fit):
        sentences.append("A product's utility is against its market's reference.")
    if any(coefficient.value is None for coefficient in coefficients):
        sentences.append("A dash: the history can't tell.")
    if any(coefficient.doubt and coefficient.value is not None for coefficient in coefficients):
        sentences.append(f"{_DOUBTED}: see the warnings.")
    return " ".join(sentences)


def market_cells(fit: FitRecord, most: int = MOST_MARKETS) -> Cells:
    """The markets with most bookings, for one departure, and all together. A column with nothing told is left out."""
    markets = fit.spill.set_index("market")
    amounts = fit.markets.groupby("market", sort=False)[["shoppers", "buyers"]].sum(min_count=1)
    markets = amounts.join(markets)
    shown = markets[markets.index.isin(markets["bookings"].nlargest(most).index)]
    if len(markets) > 1:
        shown = pd.concat([shown, markets.sum(min_count=1).to_frame("All").T])
    shown = shown.dropna(axis="columns", how="all").rename(columns={"buyers": "would buy"})
    rows = [[str(name), *(f"{amount:,.1f}" for amount in row)] for name, row in shown.iterrows()]
    return Cells(["Market", *(str(column).capitalize() for column in shown.columns)], rows)


def findings(fit: FitRecord) -> list[str]:
    """Sentences on the share, the spread, cancellations and spill, as far as the history tells them."""
    if not (fit.is_timed and fit.converged):
        return []
    sentences = [_about_the_share(fit), _about_the_spread(fit), _about_attrition(fit), about_spill(fit)]
    return [sentence for sentence in sentences if sentence]


def _about_the_share(fit: FitRecord) -> str:
    share, error, _ = fit.share
    if share is None:
        return "The share of shoppers who buy can't be told. Give it with --share."
    basis = "(given)" if error is None else f"± {percent(error)}"
    shoppers = f" A departure has {estimate_in_words(fit.shoppers)} shoppers." if fit.shoppers.value else ""
    return f"With everything open, {percent(share)} {basis} of shoppers buy.{shoppers}"


def _about_the_spread(fit: FitRecord) -> str:
    if fit.uncertainty is None:
        return ""
    if not any(fit.uncertainty.values()):
        return "Demand varies between departures no more than chance would have it."
    network = percent(fit.uncertainty["network"])
    market = percent(fit.uncertainty["market"])
    return f"Beyond chance, demand varies between departures by {network} for the network and {market} for each market."


def _about_attrition(fit: FitRecord) -> str:
    fates = {"cancel": "of buyers cancel", "no_show": "of those still booked don't show"}
    buyers = fit.markets["buyers"]
    parts = [
        f"{percent((fit.markets[key] * buyers).sum() / buyers.sum())} {words}"
        for key, words in fates.items()
        if fit.markets[key].notna().any() and buyers.sum() > 0
    ]
    return f"{', and '.join(parts)}." if parts else ""


def about_spill(fit: FitRecord) -> str:
    """Empty if spill is not told."""
    spill, recapture = fit.spill[["spill", "recapture"]].sum(min_count=1)
    if math.isnan(spill):
        return ""
    return (
        f"{spill:,.1f} customers a departure found their choice closed (spill), and {recapture:,.1f} of them bought "
        "something else (recapture)."
    )


def fit_verdict(fit: FitRecord) -> str:
    """One sentence on how the fit foretells what it has not seen."""
    if not fit.converged:
        return "The search did not converge, so there are no estimates."
    if fit.held_out is None:
        return f"There are too few {unit_of(fit)}s to check the fit on some that it has not seen."
    how = "about as well as"
    if is_worse(fit.held_out):
        how = "worse than"
    elif _is_better(fit.held_out, fit.is_timed):
        how = "better than"
    held_out = count(fit.held_out.departures, f"held-out {unit_of(fit)}")
    return f"On {held_out}, the fit foretells bookings {how} {baseline_of(fit)}."


def _is_better(held_out: HeldOut, is_timed: bool) -> bool:
    """By more than chance, by enough to matter, and on each measure that is shown."""
    if is_timed and held_out.fitted.error >= held_out.independent.error:
        return False
    return held_out.gain >= NOTABLE_GAIN and held_out.gain * held_out.bookings > NOTABLE_LOSS


def fit_measures(fit: FitRecord) -> list[str]:
    """The figures behind the verdict."""
    if not fit.converged:
        return []
    sentences = []
    if held_out := fit.held_out:
        if fit.is_timed:
            sentences.append(
                f"It misses a product's bookings on a departure by {percent(held_out.fitted.error)}, and independent "
                f"demand by {percent(held_out.independent.error)}."
            )
        sentences.append(f"Its log-likelihood less that of {baseline_of(fit)}: {held_out.gain:+.4f} a booking.")
    return [*sentences, f"Log-likelihood of all that was bought, given a purchase: {fit.log_likelihood:,.3f}."]


def fit_view(fit: FitRecord) -> RenderableType:
    """The coefficients, the markets and the verdict. The warnings are shown apart."""
    parts: list[RenderableType] = [text(fit_headline(fit), "bold")]
    if fit.converged:
        parts += _coefficient_section(fit)
    if fit.converged and fit.is_timed:
        parts += ["", text("A departure's demand", "bold"), table(*market_cells(fit))]
        parts += left_out(len(fit.spill), MOST_MARKETS, "markets")
        parts += ["", *map(text, findings(fit))]
    return Group(*parts, "", text(fit_verdict(fit), "bold"), *map(text, fit_measures(fit)))


def _coefficient_section(fit: FitRecord) -> list[RenderableType]:
    """The table, cut in the middle if it is long."""
    headers, rows = coefficient_cells(fit)
    shown = rows if len(rows) <= MOST_COEFFICIENTS else [*rows[: MOST_COEFFICIENTS - LAST_KEPT], *rows[-LAST_KEPT:]]
    return [
        "",
        text(coefficient_title(fit), "bold"),
        table(headers, shown),
        *left_out(len(rows), len(shown), "rows"),
        text(coefficient_key(fit), "dim"),
    ]
