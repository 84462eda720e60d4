"""What the data tell of each coefficient, and plain words for what they don't."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from booksim.errors import some_of
from booksim.learning.estimation.curvature import row_norms
from booksim.learning.estimation.parameters import VAGUE
from booksim.learning.fitting.design import GUESS_DEVIATION, Role, Term
from booksim.learning.fitting.fitting import Fitting
from booksim.model.arrays import Floats, floats

WIDEST_ERROR = 5.0
"""In utility, for a usual difference in the attribute. A coefficient with a larger standard error is not told."""
WIDEST_SCALE_ERROR = 1.0
"""Of the logarithm of a nest's scale."""
MOST_INFLATION = 1e6
"""If not knowing the other parameters multiplies a variance by more, it is only rounding error that is left."""
NOTABLE_INFLATION = 100.0
CLOSE = 0.98
"""Estimates with such a correlation move together."""
RELATED = 0.1
"""Of estimates that are not told, those with such a correlation are named together."""
MOST_COMPARED = 200
"""No more coefficients than this are searched for the ones that move together."""
SIGNIFICANT = 1.96
"""Standard errors on each side of a 95% interval."""
BEYOND_DOUBT = 4.0
"""An estimate so many standard errors from 0 is worth having, whatever it moves with."""
NOT_CONVERGED = "the search did not converge"
MOVE_TOGETHER = "move together"
"""A doubt with these words names its own coefficients."""


class Coefficient(NamedTuple):
    """An estimate and its standard error. Both are None if the history cannot tell it."""

    value: float | None
    error: float | None
    doubt: str | None = None
    """Why it is not told, or is not to be trusted."""


class Reading:
    """The terms' estimates after one run, in the parameters' own scale."""

    def __init__(self, fitting: Fitting, terms: Sequence[Term]) -> None:
        parameters = fitting.parameters
        self.terms = terms
        sums = _sums(terms, len(parameters))
        self.values: Floats = sums @ parameters.values
        # The guesses that the search began from are no evidence.
        is_guessed = (parameters.deviation == GUESS_DEVIATION) & (np.arange(len(parameters)) < fitting.demand.first)
        is_guessed[[part for term in terms if term.role is Role.PRODUCT for part in term.added]] = False
        self._root = sums @ fitting.root(np.where(is_guessed, VAGUE, parameters.deviation))
        self.errors = row_norms(self._root)
        self.inflation = self.errors**2 * fitting.information()[[term.added[-1] for term in terms]]

    def is_told(self, at: int) -> bool:
        """Whether the data pin down a term."""
        term = self.terms[at]
        widest = WIDEST_SCALE_ERROR if term.role is Role.SCALE else WIDEST_ERROR
        return not term.untold and bool(self.errors[at] < widest and self.inflation[at] < MOST_INFLATION)

    def estimate(self, at: int) -> tuple[float, float]:
        """A term's value and error in its own units."""
        term = self.terms[at]
        if term.role is Role.SCALE:
            scale = float(np.exp(self.values[at]))
            return scale, scale * float(self.errors[at])
        return float(self.values[at] * term.unit), float(self.errors[at] * abs(term.unit))

    def companions(self, among: Sequence[int], closeness: float) -> dict[int, list[str]]:
        """For each of these terms, those of the others whose estimates move with it."""
        among = list(among)[:MOST_COMPARED]
        rows = self._root[among]
        correlation = (rows @ rows.T).toarray() / np.outer(self.errors[among], self.errors[among])
        np.fill_diagonal(correlation, 0.0)
        return {
            at: [self.terms[among[other]].name for other in np.flatnonzero(np.abs(row) > closeness)]
            for at, row in zip(among, correlation, strict=True)
        }


def _sums(terms: Sequence[Term], parameters: int) -> sparse.csr_array:
    entries = [
        (row, position, sign)
        for row, term in enumerate(terms)
        for sign, positions in ((1.0, term.added), (-1.0, term.subtracted))
        for position in positions
    ]
    rows, columns, signs = zip(*entries, strict=True)
    return sparse.csr_array((floats(signs), (rows, columns)), (len(terms), parameters))


def settle(
    fitting: Fitting, terms: Sequence[Term], keeps_signs: bool, before: Mapping[str, Coefficient] | None = None
) -> dict[str, Coefficient]:
    """Run the fit, and again while some coefficient must be held at a limit. Return the coefficients by name.

    Args:
        keeps_signs: Whether a dislike must not be below 0, as in a customer type.
        before: What an earlier call returned.
    """
    is_held = fitting.parameters.is_held
    held = {term.name: before[term.name] for term in terms if before and is_held[list(term.added)].all()}
    while True:
        fitting.run()
        reading = Reading(fitting, terms)
        if _needs_volumes(fitting, reading):
            fitting.is_joint = True
            continue
        at_limit = {
            at: verdict
            for at, term in enumerate(terms)
            if term.name not in held and (verdict := _beyond_limit(reading, at, keeps_signs))
        }
        if not (at_limit and fitting.converged):
            break
        for at, verdict in at_limit.items():
            fitting.parameters.hold(terms[at].added, 0.0)
            held[terms[at].name] = verdict
    if not fitting.converged:
        return {term.name: Coefficient(None, None, NOT_CONVERGED) for term in terms}
    return _coefficients(reading) | held


def _needs_volumes(fitting: Fitting, reading: Reading) -> bool:
    """Whether a price has varied, but only how many bought can tell its effect."""
    return (fitting.is_timed and not fitting.is_joint) and any(
        term.role is Role.PRICE and not (term.is_fixed_by_product or term.untold or reading.is_told(at))
        for at, term in enumerate(reading.terms)
    )


def _beyond_limit(reading: Reading, at: int, keeps_signs: bool) -> Coefficient | None:
    """The verdict on a term whose parameter must be held at 0, or None if it needn't."""
    term = reading.terms[at]
    if term.untold:
        return None
    is_told = reading.is_told(at)
    value, error = reading.estimate(at)
    if term.role is Role.PRICE and term.is_fixed_by_product and not (is_told or keeps_signs):
        return Coefficient(None, None, "prices never varied, so their effect is mixed up with the products' own appeal")
    if term.role is Role.SCALE and not (is_told or keeps_signs):
        return Coefficient(None, None, f"{_too_little(term)}. The nests are left out")
    is_too_high = term.role is Role.SCALE and value > 1
    is_liked = keeps_signs and term.role in (Role.PRICE, Role.DISLIKE) and value < 0
    if not (is_too_high or is_liked):
        return None
    if not is_told:
        return Coefficient(None, None, "the history says too little about it")
    if is_too_high:
        return Coefficient(1.0, error, f"it came out at {value:.3g}, but cannot exceed 1, so the nests have no effect")
    if term.role is Role.PRICE:
        return Coefficient(None, None, f"{_wrong_sign(value, error)}. It is taken as 0")
    return Coefficient(0.0, error, f"it came out as a liking, of {-value:.3g} ± {error:.2g}, and is taken as 0")


def _wrong_sign(value: float, error: float) -> str:
    return (
        f"it came out at {value:.3g} ± {error:.2g}, which has the wrong sign: it says that customers like to pay more. "
        "Usually the dearer products are better in a way that the model lacks, or prices rose with demand"
    )


def _coefficients(reading: Reading) -> dict[str, Coefficient]:
    terms = reading.terms
    told = [at for at in range(len(terms)) if reading.is_told(at)]
    untold = [at for at, term in enumerate(terms) if not (term.untold or reading.is_told(at))]
    aliased = reading.companions([at for at in untold if reading.inflation[at] > NOTABLE_INFLATION], RELATED)
    vague = [at for at in told if abs(reading.values[at]) < BEYOND_DOUBT * reading.errors[at]]
    entangled = reading.companions([at for at in vague if reading.inflation[at] > NOTABLE_INFLATION], CLOSE)
    coefficients = {}
    for at, term in enumerate(terms):
        value, error = reading.estimate(at)
        if term.untold:
            coefficient = Coefficient(None, None, term.untold)
        elif aliased.get(at):
            together = sorted([term.name, *aliased[at]])
            doubt = f"{some_of(together)} {MOVE_TOGETHER}, so the history can't tell them. Leave one out"
            coefficient = Coefficient(None, None, doubt)
        elif not reading.is_told(at):
            coefficient = Coefficient(None, None, _too_little(term))
        elif term.role is Role.PRICE and reading.values[at] > 0:
            coefficient = Coefficient(value, error, _wrong_sign(value, error))
        elif entangled.get(at):
            together = sorted([term.name, *entangled[at]])
            coefficient = Coefficient(value, error, f"{some_of(together)} nearly {MOVE_TOGETHER}, so each is uncertain")
        else:
            coefficient = Coefficient(value, error)
        coefficients[term.name] = coefficient
    return coefficients


def _too_little(term: Term) -> str:
    if term.role is Role.SCALE:
        return "that takes two nests, and one with several products that were not always open together"
    return "it has too few bookings, was never open beside others, or decides every choice by itself"


def messages(coefficients: dict[str, Coefficient]) -> list[str]:
    """A sentence for each doubt, naming all the coefficients that share it."""
    names = defaultdict[tuple[bool, str], list[str]](list)
    for name, coefficient in coefficients.items():
        if coefficient.doubt:
            names[coefficient.value is None, coefficient.doubt].append(name)
    return [_sentence(own, doubt, is_untold) for (is_untold, doubt), own in names.items()]


def _sentence(names: list[str], doubt: str, is_untold: bool) -> str:
    if MOVE_TOGETHER in doubt:
        return f"{doubt}."
    return f"The history can't tell {some_of(names)}: {doubt}." if is_untold else f"{some_of(names)}: {doubt}."
