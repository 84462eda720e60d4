"""Scenarios made from tables given as text, for the tests of the readers."""

import json
import warnings

import booksim
from booksim.toolkit import Problem, solve_cdlp

LEGS = "flight,origin,destination,departs,arrives,seats\n11,AAA,BBB,08:20,11:00,100\n12,BBB,AAA,12:20,15:00,100\n"
FARES = "origin,destination,class,fare\nAAA,BBB,Y,100\n"
DEMAND = "origin,destination,type,demand\nAAA,BBB,all,80\n"


def market_tables(**markets):
    """The fares and demand of markets given as AAA_BBB=(fare, shoppers)."""
    trips = {name.replace("_", ","): figures for name, figures in markets.items()}
    return {
        "fares": "from,to,class,fare\n" + "".join(f"{trip},Y,{fare}\n" for trip, (fare, _) in trips.items()),
        "demand": "from,to,type,demand\n" + "".join(f"{trip},all,{people}\n" for trip, (_, people) in trips.items()),
    }


def write(folder, **keys):
    """Write a scenario in which everybody buys. Text of several lines goes into a file, with any options beside it."""
    data = {"horizon": 60, "customer_types": {"all": {"price": 1, "elsewhere": 0}}}
    for key, value in ({"legs": LEGS, "fares": FARES, "demand": DEMAND} | keys).items():
        content, options = value if isinstance(value, tuple) else (value, None)
        if isinstance(content, str) and "\n" in content:
            (folder / f"{key}.csv").write_text(content, encoding="utf-8")
            value = {"file": f"{key}.csv", **options} if options else f"{key}.csv"
        data[key] = value
    path = folder / "scenario.json"
    path.write_text(json.dumps({key: value for key, value in data.items() if value is not None}, indent=1))
    return path


def load(folder, changes=(), **keys):
    """The scenario. Its warnings are in it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", booksim.InputWarning)
        return booksim.load_scenario(write(folder, **keys), **dict(changes))


def bound(scenario):
    return round(solve_cdlp(Problem(scenario)).value)


def routes(scenario):
    return {"+".join(product.legs) for product in scenario.products}


def warned(scenario):
    return "\n".join(scenario.warnings)
