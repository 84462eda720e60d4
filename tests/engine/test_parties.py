"""Parties come, book, cancel and are denied together."""

import numpy as np
import pytest
from samples import close_to, one_flight
from scipy.stats import poisson

import booksim
from booksim.errors import InputError, InputWarning
from booksim.report.text.events import describe, rows_of
from booksim.report.text.stories import story_lines
from booksim.storage.event_log import EventFilter

PARTY = [0.2, 0.4, 0.1, 0.3]
MEAN = 2.5
MEAN_SQUARE = 7.5


def flight(seats=10, demand=20, party=PARTY, segment=(), **settings):
    return one_flight(seats, demand, segment={"party": party, **dict(segment)}, **settings)


def replications_of(scenario, count):
    return booksim.run(scenario, "fcfs", replications=count, workers=1).table("replications")


@pytest.mark.parametrize(
    ("segment", "settings", "variance"),
    [
        ({}, {}, 20 * MEAN_SQUARE / MEAN),
        ({"sd": 12}, {}, 144),
        ({}, {"arrivals": "per-period"}, 100 * (0.08 * MEAN_SQUARE - 0.2**2)),
    ],
)
def test_passengers_have_their_mean_and_variance(segment, settings, variance):
    table = replications_of(flight(seats=1000, segment=segment, **settings), 20_000)
    assert (table["bookings"] == table["customers"]).all()
    assert close_to(table["customers"], 20)
    assert close_to((table["customers"] - 20) ** 2, variance)


def test_an_sd_that_parties_exceed_gets_a_warning():
    with pytest.warns(InputWarning, match=r"parties vary more than their sd says.*S \(7.75\)"):
        booksim.load_scenario(flight(segment={"sd": 6}))


def test_more_demand_keeps_the_factor_behind_an_sd():
    segment = booksim.load_scenario(flight(segment={"sd": 12})).segments[0]
    assert segment.with_demand_times(2, 100).sd ** 2 == pytest.approx(2 * 60 + 4 * 84)


def test_per_period_arrivals_count_passengers_against_their_limit():
    with pytest.raises(InputError, match="every passenger of a party counted"):
        booksim.load_scenario(flight(demand=150, arrivals="per-period"))


def test_first_come_first_served_earns_what_a_recursion_gives():
    seats = 7
    sold = np.zeros(seats + 1)  # by seats left, from so many parties
    expected = 0.0
    for parties in range(1, 60):
        sold = np.array(
            [
                sum(
                    chance * (size + sold[left - size] if size <= left else sold[left])
                    for size, chance in enumerate(PARTY, 1)
                )
                for left in range(seats + 1)
            ]
        )
        expected += poisson.pmf(parties, 9 / MEAN) * 100 * sold[seats]
    assert close_to(replications_of(flight(seats, 9), 20_000)["revenue"], expected)


def test_a_party_shares_one_fate():
    fates = {"cancel": 0.2, "no_show": 0.2}
    table = replications_of(flight(10, 30, [0, 0, 1], fates, overbooking={"limit": 1.6, "denied_cost": 50}), 300)
    for column in ("bookings", "cancellations", "no_shows", "denied_boardings"):
        assert table[column].any()
        assert (table[column] % 3 == 0).all()
    showed = table["bookings"] - table["cancellations"] - table["no_shows"]
    assert (table["denied_boardings"] == np.maximum(showed - 9, 0)).all()


def test_the_log_and_the_stories_tell_of_parties():
    result = booksim.run(flight(5, 60, [0, 0, 1]), "fcfs", replications=1, workers=1)
    lines = [describe(row) for row in rows_of(result.stream("fcfs", 0, EventFilter()))]
    assert "S, a party of 3, wants P" in lines
    assert "P for 3 \N{MULTIPLICATION SIGN} 100, first choice" in lines
    assert "open: nothing; too few seats: P" in lines
    story = " ".join(line.strip() for line in story_lines(result, ["fcfs"], 0, 1))
    assert "They are a party of 3." in story
    assert "P was left with too few seats for all 3." in story


def test_a_party_counts_as_one_among_the_numbered_customers(cli):
    result = booksim.run(one_flight(segment={"party": [0, 1]}), "fcfs", replications=1)
    parties = result.table("replications")["customers"].item() // 2
    assert f"Its {parties} customers" in cli("log", result.save("run"), "--customer", parties).err
