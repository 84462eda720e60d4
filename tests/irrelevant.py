"""Changes to a scenario that no answer may depend on."""

import copy

import numpy as np


def _choices(data):
    """Every dict that holds weights, utilities, an order or a budget."""
    for segment in data["segments"]:
        yield from segment["choice"].get("nests", [segment["choice"]])


def in_other_currency(data, factor):
    data = copy.deepcopy(data)
    for product in data["products"]:
        product["fare"] *= factor
        if "price_range" in product:
            product["price_range"] = [price * factor for price in product["price_range"]]
    for segment in data["segments"]:
        if "price_sensitivity" in segment["choice"]:
            segment["choice"]["price_sensitivity"] /= factor
        if "reference_fare" in segment["choice"]:
            segment["choice"]["reference_fare"] *= factor
    if "overbooking" in data:
        data["overbooking"]["denied_cost"] *= factor
    return data


def renamed(data):
    """The new names sort the other way round."""

    def name(old):
        return "".join(chr(0x4E00 + 200 - ord(letter)) for letter in old)

    data = copy.deepcopy(data)
    for key, fields in {"legs": ("id", "from", "to"), "products": ("id", "class"), "segments": ("id",)}.items():
        for row in data[key]:
            row |= {field: name(row[field]) for field in fields}
    for product in data["products"]:
        product["legs"] = [name(leg) for leg in product["legs"]]
    for choice in _choices(data):
        if "order" in choice:
            choice["order"] = [name(product) for product in choice["order"]]
        elif "budget" in choice:
            choice["products"] = [name(product) for product in choice["products"]]
            for dislike, costs in choice["costs"].items():
                choice["costs"][dislike] = {name(product): cost for product, cost in costs.items()}
        else:
            choice["weights"] = {name(product): weight for product, weight in choice["weights"].items()}
    return data


def in_other_time_unit(data, factor):
    """For Poisson arrivals only: a period is no mere unit."""
    data = copy.deepcopy(data)
    data["horizon"] *= factor
    data["reviews"] = [time * factor for time in data.get("reviews", ())]
    for product in data["products"]:
        product["advance_purchase"] = product.get("advance_purchase", 0) * factor
    for segment in data["segments"]:
        if "rate" in segment:
            segment["rate"] /= factor
    return data


def shuffled(data, seed, keys=("legs", "products", "segments")):
    rng = np.random.default_rng(seed)
    return data | {key: [data[key][at] for at in rng.permutation(len(data[key]))] for key in keys}


def other_market(data, fare=3_000):
    """A scenario of the same settings, with one flight that has nothing to do with those of `data`."""
    choice = {"model": "mnl", "weights": {"far-Y": 1, "far-Q": 3}, "no_purchase": 1}
    return data | {
        "legs": [{"id": "far", "from": "X", "to": "Z", "capacity": 1}],
        "products": [
            {"id": "far-Y", "legs": ["far"], "class": "Y", "fare": fare},
            {"id": "far-Q", "legs": ["far"], "class": "Q", "fare": fare / 2},
        ],
        "segments": [{"id": "far", "demand": 2, "choice": choice}],
    }


def joined(data, other):
    return data | {key: other[key] + data[key] for key in ("legs", "products", "segments")}
