"""`--fares` and `--rival`, which may name carriers, in the forms that Python and the command line give them."""

import math
import warnings
from collections.abc import Iterable, Mapping

from booksim.errors import InputError, InputWarning
from booksim.model.schema.scenario import LARGEST_FACTOR

FareFactors = float | Mapping[str, float]
"""The factor on the airline's own fares, or factors by carrier."""
Rivals = Mapping[str, str] | Iterable[str]
"""Controller specs by carrier, or texts of the form CARRIER=SPEC."""

OWN = ""
"""Among factors by carrier, this stands for the airline, whatever its name."""
_SEVERAL = "To try several, use sweep."


def fare_factors(fares: FareFactors) -> dict[str, float]:
    """By carrier. It is empty for a plain factor of 1. Raises InputError."""
    factors = (
        {str(name).strip(): factor for name, factor in fares.items()} if isinstance(fares, Mapping) else {OWN: fares}
    )
    for factor in factors.values():
        if not (isinstance(factor, int | float) and math.isfinite(factor) and 0 < factor <= LARGEST_FACTOR):
            raise InputError(f"The fares factor must be a number above 0 and up to {LARGEST_FACTOR:,}, not {factor}.")
    return {name: factor for name, factor in factors.items() if name != OWN or factor != 1}


def parse_fare_factors(texts: Iterable[str]) -> FareFactors:
    """Read texts such as 1.05, AL2=1.1 or AL2=1.1,AL3=0.9. A later one for the same carrier wins. Raises InputError."""
    factors = {}
    for text in texts:
        pieces = text.split(",")
        for piece in pieces if all("=" in piece for piece in pieces) else [text]:  # the comma in 1,1 parts nothing
            carrier, _, factor = piece.rpartition("=")
            if carrier.strip() in factors:
                warnings.warn(f"--fares: {piece} holds, in place of an earlier factor. {_SEVERAL}", InputWarning, 2)
            try:
                factors[carrier.strip()] = float(factor)
            except ValueError:
                raise InputError(
                    f"--fares {text}: expected FACTOR or CARRIER=FACTOR, such as 1.05 or AL2=1.1."
                ) from None
    return factors[OWN] if set(factors) == {OWN} else factors


def parse_rivals(rivals: Rivals | None) -> dict[str, str]:
    """Specs by carrier, each just as it was written. Raises InputError."""
    if isinstance(rivals, Mapping):
        pairs = list(rivals.items())
    else:
        texts = [rivals] if isinstance(rivals, str) else rivals or ()
        pairs = [str(text).partition("=")[::2] for text in texts]
    specs: dict[str, str] = {}
    for carrier, spec in pairs:
        if not isinstance(spec, str):
            raise InputError(
                f"rivals: the controller of {carrier} must be a spec, such as 'emsr-b'. "
                "For one of your own, give its file in plugins= and its name here."
            )
        if not (str(carrier).strip() and spec.strip()):
            given = f"{carrier}={spec}".removesuffix("=")
            raise InputError(f"--rival {given}: expected CARRIER=SPEC, such as AL2=emsr-b.")
        name = str(carrier).strip()
        if name in specs:
            warnings.warn(f"--rival: {name}={spec} holds, in place of {specs[name]}. {_SEVERAL}", InputWarning, 2)
        specs[name] = spec.strip()
    return specs
