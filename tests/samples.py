"""Scenarios for the tests: seeded random ones, and small ones with known answers."""

import copy
from itertools import pairwise

import numpy as np

ROUTES = [["L1"], ["L2"], ["L3"], ["L1", "L3"], ["L2", "L3"]]
MODELS = ("mnl", "nested", "shared", "list")

EVERY_CONTROLLER = [
    "fcfs",
    "cdlp",
    "cdlp:order=random,solves=3",
    "dcomp",
    "dcomp:beta=0.5",
    "ropt",
    "indep",
    "emsr-b",
    "emsr-b:adjust=true",
    "davn",
    "probp",
    "bid-price",
    "bid-price:raise=true",
    "bid-price:source=cdlp",
    "bid-price:source=dlp",
    "bid-price:source=cmip",
    "bid-price:source=gradient,steps=10",
    "backup",
    "backup:mode=static,model=sps",
    "backup:mode=none,model=sp,samples=2",
    "allocation",
    "allocation:model=pnlp",
    "allocation:model=littlewood,inflate=true",
    "cmip",
    "pcmip",
    "exact",
    "auto:exact=false,budget=0.2",
]

TUNED = ("auto", "bid-price:source=gradient")
"""These tune themselves on practice customers, so other draws give them another policy."""
FEWER_REVIEWS = {
    "ropt": "ropt:solves=2",
    "emsr-b": "emsr-b:solves=2",
    "emsr-b:adjust=true": "emsr-b:adjust=true,solves=2",
    "davn": "davn:solves=2",
    "probp": "probp:solves=2",
    "bid-price:source=cdlp": "bid-price:source=cdlp,solves=2",
    "bid-price:source=dlp": "bid-price:source=dlp,solves=2",
}


def untuned(lineup):
    """The controllers whose means can be compared on other customers, made quick enough for many replications."""
    return [FEWER_REVIEWS.get(spec, spec) for spec in lineup if not spec.startswith(TUNED)]


PLANNED_ONCE = {
    "cdlp:order=random,solves=3": "cdlp:order=random",
    "ropt:solves=2": "ropt:solves=1",
    "bid-price:source=cdlp,solves=2": "bid-price:source=cdlp,solves=1",
    "bid-price:source=dlp,solves=2": "bid-price:source=dlp,solves=1",
}
EVERY_UNTUNED = [PLANNED_ONCE.get(spec, spec) for spec in untuned(EVERY_CONTROLLER)]
"""For tests of means. An LP in every replication would take most of their time, so the soak tries those."""


def random_choice(rng, names, model):
    names = [str(name) for name in names]
    if model == "list":
        return {"model": "list", "order": names, "stay": rng.uniform(0.3, 1, len(names) - 1).round(2).tolist()}
    weights = dict(zip(names, rng.uniform(0.5, 10, len(names)).round(2).tolist(), strict=True))
    outside = float(rng.choice([0, 1, 5, 20], p=[0.1, 0.3, 0.3, 0.3]))
    if model == "mnl":
        return {"model": "mnl", "weights": weights, "no_purchase": outside}
    groups = [group for group in (names[::3], names[1::3], names[2::3]) if group]
    nests = [
        {"scale": float(rng.choice([0.2, 0.6, 1])), "weights": {name: weights[name] for name in group}}
        for group in groups
    ]
    return {
        "model": "nested",
        "nests": nests,
        "no_purchase": outside,
        "outside": "shared" if model == "shared" else "own-nest",
    }


def random_scenario(
    seed, products=7, seats=8, horizon=40, models=MODELS, segments=4, curves=True, realistic=False, wide=False
):
    """Three legs with overlapping segments. With `wide`, every segment considers most products."""
    rng = np.random.default_rng(seed)
    data = {
        "name": f"random-{seed}",
        "horizon": horizon,
        "arrivals": "poisson" if realistic or seed % 2 else "per-period",
        "legs": [
            {"id": leg, "from": origin, "to": destination, "capacity": int(rng.integers(seats // 2, seats + 1))}
            for leg, origin, destination in (("L1", "A", "H"), ("L2", "A", "H"), ("L3", "H", "B"))
        ],
        "products": [],
        "segments": [],
    }
    for number in range(products):
        fare = int(rng.integers(5, 100)) * 10
        item = {
            "id": f"P{number}",
            "legs": ROUTES[rng.integers(len(ROUTES))],
            "class": "YMQ"[2 - fare // 340],
            "fare": fare,
        }
        if curves and rng.random() < 0.25:
            item["advance_purchase"] = horizon // 4
        if realistic:
            item |= {"refund": float(rng.choice([0, 0.5, 1])), "price_range": [0.8 * fare, 1.3 * fare]}
        data["products"].append(item)
    for number in range(segments):
        size = rng.integers(products * 3 // 4, products + 1) if wide else rng.integers(1, min(products, 4) + 1)
        names = rng.choice([item["id"] for item in data["products"]], size, replace=False)
        segment = {
            "id": f"S{number}",
            "rate": round(rng.uniform(0.2, 0.5) / segments, 4),
            "choice": random_choice(rng, names, models[number % len(models)]),
        }
        if curves and rng.random() < 0.6:
            segment["curve"] = rng.permutation([0, 2, 3, 4]).tolist()
        if realistic:
            segment |= {
                "rate": 3 * segment["rate"],
                "cancel": 0.25,
                "no_show": 0.2,
                "forecast": float(rng.choice([0.8, 1.2])),
            }
            segment["choice"] |= {} if segment["choice"]["model"] == "list" else {"price_sensitivity": 0.004}
        data["segments"].append(segment)
    if realistic:
        data |= {
            "uncertainty": {"network": 0.2, "market": 0.3},
            "overbooking": {"denied_cost": 100},
            "reviews": [30, 12, 5],
        }
    return data


def random_budget(rng, products, dislikes):
    """Costs come in few sizes, so that there are ties."""
    names = [item["id"] for item in products]
    costs = {
        f"dislike {number}": {name: float(rng.choice([0.2, 0.5, 1])) for name in names if rng.random() < 0.5}
        for number in range(dislikes)
    }
    return {
        "model": "budget",
        "products": names,
        "reference_fare": float(rng.choice([item["fare"] for item in products])) or 1.0,
        "budget": float(rng.choice([1, 1.3, 2, 4], p=[0.1, 0.3, 0.3, 0.3])),
        "costs": costs,
        "spread": float(rng.choice([0, 0.3, 1], p=[0.2, 0.5, 0.3])),
    }


def with_budgets(data, seed, share=0.7, most_dislikes=3):
    """The scenario with a budget for its first segment and `share` of the rest. Lists may lose some at the `start`."""
    rng = np.random.default_rng([seed, 3])
    data = copy.deepcopy(data)
    for item, other in pairwise(data["products"]):
        if rng.random() < 0.3:  # two flights at one fare
            other |= {key: item[key] for key in ("fare", "class", "price_range") if key in item}
    for number, segment in enumerate(data["segments"]):
        choice = segment["choice"]
        if number == 0 or rng.random() < share:
            names = choice.get("order") or [name for nest in choice.get("nests", [choice]) for name in nest["weights"]]
            products = [item for item in data["products"] if item["id"] in names]
            segment["choice"] = random_budget(rng, products, rng.integers(most_dislikes + 1))
        elif choice["model"] == "list":
            choice["start"] = float(rng.choice([0, 0.4, 0.8]))
    return data


def one_flight(seats=10, demand=20, fare=100, product=(), segment=(), **settings):
    """One leg, one product, and customers who buy it whenever they can."""
    return {
        "name": "one-flight",
        "horizon": 100,
        "legs": [{"id": "L", "from": "A", "to": "B", "capacity": seats}],
        "products": [{"id": "P", "legs": ["L"], "class": "Y", "fare": fare, **dict(product)}],
        "segments": [{"id": "S", "demand": demand, "choice": {"model": "list", "order": ["P"]}, **dict(segment)}],
        **settings,
    }


def two_fares(rival=None, **settings):
    """One flight with early leisure and late business demand, and short trials. A rival B flies its twin."""
    carriers = ["A", "B"] if rival else ["A"]
    fares = {"Y": 300, "Q": 100}
    segments = [
        {"id": name, "demand": demand * len(carriers), "curve": curve, "choice": {"model": "mnl", "no_purchase": 0.1}}
        for name, demand, curve in (("Y", 5, {5: 0}), ("Q", 9, {5: 1}))
    ]
    for segment in segments:
        segment["choice"]["weights"] = {carrier + segment["id"]: 1 for carrier in carriers}
    return {
        "format": 1,
        "name": "two-fares",
        "horizon": 10,
        "legs": [{"id": carrier, "carrier": carrier, "from": "X", "to": "Z", "capacity": 10} for carrier in carriers],
        "products": [
            {"id": carrier + name, "legs": [carrier], "class": name, "fare": fare}
            for carrier in carriers
            for name, fare in fares.items()
        ],
        "segments": segments,
        "learning": {"history": 8, "warm_up": 4},
        **({"airline": "A", "rivals": {"B": rival}} if rival else {}),
        **settings,
    }


def close_to(values, expected, sigmas=4.0):
    """Whether a sample's mean is within so many standard errors of `expected`."""
    values = np.asarray(values, float)
    return abs(values.mean() - expected) <= sigmas * values.std(ddof=1) / np.sqrt(len(values)) + 1e-9 * abs(expected)


def extreme_scenario(seed, products=9, **sizes):
    """A random scenario with weights, fares, seats and demand of wildly different sizes, and many exact ties."""
    rng = np.random.default_rng([seed, 1])
    data = random_scenario(seed, products=products, wide=rng.random() < 0.7, **sizes)
    money = 10.0 ** rng.integers(-6, 6)
    spread = rng.choice([0, 3])
    for product in data["products"]:
        factor = money * 10.0 ** -rng.uniform(0, spread) * (rng.random() > 0.05)
        if "price_range" in product:
            product["price_range"] = [price * factor for price in product["price_range"]]
        product["fare"] *= factor
    for leg in data["legs"]:
        leg["capacity"] = int(rng.choice([0, 1, 3, 3, 100_000]))
    for segment in data["segments"]:
        choice = segment["choice"]
        segment["rate"] *= rng.choice([0, 1e-9, 1, 1, 1, 1])
        if choice["model"] == "list":
            choice["stay"] = rng.choice([0, 1e-12, 0.5, 1, 1, 1], len(choice["stay"])).tolist()
            continue
        choice["no_purchase"] = float(rng.choice([0, 0, 1e-12, 1, 1e6]))
        if "price_sensitivity" in choice:
            choice["price_sensitivity"] /= money
        for nest in choice.get("nests", [choice]):
            nest["weights"] = {name: 10.0 ** -rng.integers(0, 13).item() for name in nest["weights"]}
            if "scale" in nest:
                nest["scale"] = float(rng.choice([0.05, 0.3, 0.7, 1]))
    return data | {"name": f"extreme-{seed}"}


AIRLINE_TASTES = ("none", "flight", "class", "budget")


def shuttle(flights=1, fares=(("Y", 100),), demand=100, seats=10_000, **tastes):
    """Equal flights from A to B, and one type of customer."""
    legs = [{"id": f"F{n}", "from": "A", "to": "B", "departs": "08:00", "arrives": "09:00"} for n in range(flights)]
    return {
        "name": "shuttle",
        "horizon": 100,
        "legs": [leg | {"capacity": seats} for leg in legs],
        "fares": [{"from": "A", "to": "B", "class": name, "fare": fare} for name, fare in fares],
        "demand": [{"from": "A", "to": "B", "type": "all", "demand": demand}],
        "customer_types": {"all": tastes or {"price": 1, "elsewhere": 0.2}},
    }


def random_airline(seed, tastes="none", seats=10_000, per_market=12):
    """Three flights into a hub and two out, and apart from them two from X to Y. `tastes` is nests, or a budget."""
    rng = np.random.default_rng([seed, 2])
    legs = []
    for name, origin, destination, earliest in (
        *((f"A{n}", "A", "H", 6) for n in range(3)),
        *((f"B{n}", "H", "B", 11) for n in range(2)),
        *((f"X{n}", "X", "Y", 9) for n in range(2)),
    ):
        hour = earliest + rng.integers(3)
        times = {"departs": f"{hour:02}:{rng.integers(60):02}", "arrives": f"{hour + 2:02}:00"}
        legs.append({"id": name, "from": origin, "to": destination, "capacity": seats, **times})
    trips = [{"from": origin, "to": destination} for origin, destination in ("AH", "HB", "AB", "XY")]

    def customer_type(curve):
        dislikes = {key: float(rng.uniform(0, 0.4)) for key in ("stops", "duration", "time_of_day")}
        dislikes |= {"preferred_times": ["08:00"], "restrictions": float(rng.uniform(0.1, 0.9))}
        if tastes == "budget":
            model = {"budget": float(rng.uniform(1.3, 2.5))}
        else:
            model = {"price": float(rng.uniform(0.5, 2)), "elsewhere": 0.25, "nests": tastes}
        return dislikes | model | {"curve": curve, "cancel": 0.1}

    return {
        "name": f"airline-{seed}",
        "horizon": 60,
        "legs": legs,
        "connections": {"min_minutes": 20, "max_minutes": 400, "per_market": per_market},
        "fares": [
            trip | {"class": name, "fare": int(level * rng.uniform(90, 110))}
            for trip in trips
            for name, level in (("Y", 2.4), ("M", 1.5), ("Q", 1))
        ],
        "classes": {
            "Y": {},
            "M": {"restrictions": ["fee"]},
            "Q": {"restrictions": ["fee", "stay"], "advance_purchase": 14},
        },
        "demand": [trip | {"type": name, "demand": 12} for trip in trips for name in ("business", "leisure")],
        "customer_types": {"business": customer_type("late"), "leisure": customer_type("early")},
        "uncertainty": {"network": 0.1, "market": 0.2},
    }


def with_rivals(data, seed, rivals=1):
    """A written-out scenario whose airline, A, meets rivals with the same legs but other seats, fares and deadlines."""
    rng = np.random.default_rng([seed, 4])
    data = copy.deepcopy(data) | {"airline": "A"}
    legs, products = list(data["legs"]), list(data["products"])
    for carrier in "BCD"[:rivals]:
        for leg in legs:
            data["legs"].append(leg | {"id": carrier + leg["id"], "carrier": carrier})
            data["legs"][-1]["capacity"] = int(rng.integers(2, 7))
        for product in products:
            twin = product | {"id": carrier + product["id"], "legs": [carrier + leg for leg in product["legs"]]}
            twin["fare"] *= float(rng.choice([0.9, 1, 1.1]))  # which stays within any price range
            twin["advance_purchase"] = int(rng.choice([0, 0, data["horizon"] // 2]))
            data["products"].append(twin)
        for segment in data["segments"]:
            _consider_twins(rng, segment["choice"], carrier, {product["id"] for product in products})
    data["legs"] = [{"carrier": "A"} | data["legs"][at] for at in rng.permutation(len(data["legs"]))]
    data["products"] = [data["products"][at] for at in rng.permutation(len(data["products"]))]
    return data


def _consider_twins(rng, choice, carrier, own):
    def twins(names):
        return [name for name in names if name in own and rng.random() < 0.8]

    if choice["model"] == "budget":
        choice["products"] += [carrier + name for name in twins(choice["products"])]
        for costs in choice["costs"].values():
            costs |= {carrier + name: costs[name] for name in list(costs) if carrier + name in choice["products"]}
    elif choice["model"] == "list":
        for name in twins(choice["order"]):
            choice["order"].insert(rng.integers(len(choice["order"]) + 1), carrier + name)
            choice["stay"].append(0.9)
    else:
        for nest in choice.get("nests", [choice]):
            if "utilities" in nest:
                nest["utilities"] |= {carrier + name: nest["utilities"][name] for name in twins(nest["utilities"])}
            else:
                nest["weights"] |= {carrier + name: float(rng.uniform(0.5, 10)) for name in twins(nest["weights"])}


def with_parties(data, seed):
    """Most segments travel in parties of up to three."""
    rng = np.random.default_rng([seed, 5])
    sizes = ([1], [0.5, 0.5], [0.5, 0.25, 0.25], [0, 1])
    return data | {"segments": [segment | {"party": sizes[rng.integers(4)]} for segment in data["segments"]]}
