"""The environment against `compare`, against sums by hand, and against Gymnasium's own checker."""

import copy
import pickle
import warnings
from functools import partial

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from samples import one_flight, random_scenario, with_parties, with_rivals

import booksim
from booksim.gym import Policy

make = partial(gymnasium.make, "booksim/Booking-v0")

REALISTIC = with_parties(random_scenario(4, realistic=True), 4)
CABINS = {
    "name": "cabins",
    "horizon": 10,
    "overbooking": {"denied_cost": 50, "limit": 1.5},
    "legs": [{"id": "L", "from": "A", "to": "B", "capacity": {"J": 3, "Y": 6}}],
    "products": [
        {"id": "J", "legs": ["L"], "class": "J", "cabin": "J", "fare": 500},
        {"id": "Y", "legs": ["L"], "class": "Y", "cabin": "Y", "fare": 200},
    ],
    "segments": [
        {"id": "S", "rate": 2, "no_show": 0.1, "choice": {"model": "mnl", "weights": {"J": 1, "Y": 9}}},
    ],
}


def restless(space, observation):
    """A policy that any change in the observation would move, and that leans towards open."""
    legs = space.shape[0]
    share = (997 * observation.sum(dtype=float) * np.arange(1, legs + 1)) % 1
    if isinstance(space, gymnasium.spaces.Box):
        return share**3
    return np.floor((1 - share**3) * space.nvec)


def episode(env, policy, **reset):
    observation, _ = env.reset(**reset)
    rewards = []
    has_left = False
    while not has_left:
        observation, reward, has_left, _, _ = env.step(policy(observation))
        assert observation in env.observation_space
        rewards.append(reward)
    return rewards


def all_open(observation):
    return np.zeros(3)


@pytest.mark.parametrize(
    ("scenario", "options"),
    [
        ("parallel-flights", {"reviews": 7, "capacity": 0.6}),
        (REALISTIC, {"overbook": 1.5}),
        (REALISTIC, {"action": "classes"}),
        (CABINS, {}),
        (with_rivals(REALISTIC, 1), {"action": "classes", "rivals": {"B": "emsr-b"}}),
    ],
)
def test_rewards_add_up_to_the_revenue_of_compare(scenario, options):
    env = make(scenario=scenario, customers="scored", **options).unwrapped
    policy = partial(restless, env.action_space)
    revenues = [sum(episode(env, policy, seed=5))] + [sum(episode(env, policy)) for _ in range(59)]
    result = booksim.compare(env.scenario, [env.controller(policy)], seed=5, replications=60, workers=1)
    assert len(set(revenues)) > 5
    assert revenues == pytest.approx(result.revenues("policy"), rel=1e-12)
    assert sum(episode(env, policy, options={"replication": 41})) == revenues[41]


def test_a_rival_is_reviewed_between_the_steps(tmp_path):
    plugin = tmp_path / "late.py"
    plugin.write_text(
        "import numpy as np\n"
        "from booksim.gym import Policy\n"
        "class Late(Policy):\n"
        "    name = 'late'\n"
        "    def __init__(self):\n"
        "        super().__init__(lambda seen: np.full(3, 9 * (seen[0] < 0.6)), 'classes', reviews=8)\n"
    )
    scenario = with_rivals(REALISTIC, 1)
    env = make(scenario=scenario, action="classes", rivals={"B": "late"}, plugins=[plugin], customers="scored")
    env = env.unwrapped
    policy = partial(restless, env.action_space)
    episodes = [episode(env, policy, seed=1, options={"replication": number}) for number in range(10)]
    result = booksim.compare(env.scenario, [env.controller(policy)], replications=10, plugins=[plugin], workers=1)
    assert {len(rewards) for rewards in episodes} == {len(env.review_times)}
    assert [sum(rewards) for rewards in episodes] == pytest.approx(result.revenues("policy"))


@pytest.mark.parametrize(("action", "opening", "closing"), [("prices", 0, 1), ("classes", 2, 0)])
def test_the_ends_of_the_space_are_fcfs_and_no_sale_and_beyond_them_is_clipped(action, opening, closing):
    env = make(action=action, customers="scored")
    fcfs = booksim.run("parallel-flights", "fcfs", replications=1, seed=3).revenues("fcfs")[0]
    beyond = 3 * np.sign(closing - opening)
    for value, revenue in [(opening, fcfs), (opening - beyond, fcfs), (closing, 0), (closing + beyond, 0)]:
        assert sum(episode(env, lambda _, value=value: [value] * 3, seed=3)) == revenue


@pytest.mark.parametrize(("kind", "action"), [("prices", [0.6, 0.0, 1.0]), ("classes", [1, 2, 0])])
def test_an_action_opens_what_it_says_and_the_observation_counts_the_sales(kind, action):
    env = make(action=kind, reviews=4).unwrapped
    env.reset(seed=1)
    observation, reward, _, _, info = env.step(action)
    seen = dict(zip(env.observation_names, (observation * env.observation_scale).round(), strict=True))
    assert info == {"time": 75, "replication": 0}
    assert seen["time_left"] == 225
    assert [product for product in env.product_ids if seen[f"sold:{product}"]] == ["P2", "P3", "P4"]
    assert seen["seats_left:L2"] == 50 - seen["sold:P3"] - seen["sold:P4"]
    assert reward == 800 * seen["sold:P2"] + 500 * seen["sold:P3"] + 1000 * seen["sold:P4"]
    assert env.action_meanings["L1"] == {"prices": 808, "classes": [None, "H", "L"]}[kind]


def test_denied_boardings_fall_on_the_last_step():
    scenario = one_flight(seats=10, demand=500, fare=100, overbooking={"denied_cost": 30, "limit": 1.5})
    assert episode(make(scenario=scenario, reviews=2), lambda _: [0], seed=1) == [15 * 100, -5 * (100 + 30)]


def test_a_seed_repeats_and_training_meets_other_customers_than_compare():
    def first_episodes(env):
        return [tuple(episode(env, all_open, seed=seed)) for seed in (1, None, None, None)]

    env = make()
    training = first_episodes(env)
    assert first_episodes(env) == training
    assert len({*training, *first_episodes(make(customers="scored"))}) == 8


@pytest.mark.parametrize("options", [{}, {"scenario": REALISTIC, "action": "classes"}, {"scenario": CABINS}])
def test_gymnasiums_checker_has_no_complaint(options):
    env = make(**options).unwrapped
    with warnings.catch_warnings(action="error"):
        check_env(env)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_from_the_same_step(duplicate):
    env = duplicate(make())
    env.reset(seed=2)
    env.reset()
    env.step([0.6, 0.1, 0.9])
    twin = duplicate(env)
    for _ in range(3):
        np.testing.assert_equal(twin.step([0.2, 0.7, 0]), env.step([0.2, 0.7, 0]))
    assert episode(twin, all_open) == episode(env, all_open)


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_vector_environments_play_the_episodes_of_single_ones(mode):
    singles = [make(reviews=2), make(reviews=2)]
    expected = [[*episode(env, all_open, seed=7 + at), 0, *episode(env, all_open)] for at, env in enumerate(singles)]
    vector = gymnasium.make_vec("booksim/Booking-v0", 2, vectorization_mode=mode, reviews=2)
    vector.reset(seed=7)
    rewards = [vector.step(np.zeros((2, 3)))[1] for _ in range(5)]
    vector.close()
    assert np.transpose(rewards).tolist() == expected


def test_a_policy_earns_the_same_with_workers_and_its_log_replays():
    policy = Policy(lambda observation: 0.5 + observation[0] - observation[1:4])
    one, two = (booksim.run("parallel-flights", policy, replications=40, workers=count) for count in (1, 2))
    assert one.revenues("policy").tolist() == two.revenues("policy").tolist()
    assert (one.events("policy", 3)["event"] == "resolve").sum() == 10


@pytest.mark.parametrize(
    ("kind", "action", "message"),
    [
        ("prices", [0.5], r"shape \(1,\), but needs one number for each leg, 3 in all"),
        ("prices", [0, np.nan, 0], r"action\[1\] is nan"),
        ("prices", "open", "holds no numbers"),
        ("classes", [1, 1, 0.5], r"action\[2\] is 0.5, but must be the whole number of a class"),
    ],
)
def test_a_bad_action_is_refused_and_the_episode_goes_on(kind, action, message):
    env = make(action=kind).unwrapped
    env.reset(seed=1)
    with pytest.raises(ValueError, match=message):
        env.step(action)
    assert env.step([0, 0, 0])[-1]["time"] == 30
    with pytest.raises(booksim.ControllerError, match=message):
        booksim.run("parallel-flights", env.controller(lambda _: action), replications=1)


def test_misuse_is_named():
    env = make().unwrapped
    with pytest.warns(booksim.InputWarning, match="price in money"):
        episode(env, lambda _: [400, 500, 300])
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([0, 0, 0])
    with pytest.raises(booksim.InputError, match="Did you mean 'replication'"):
        env.reset(options={"replications": 1})
    with pytest.raises(booksim.InputError, match="must be callable"):
        env.controller([0, 0, 0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"action": "price"}, "Did you mean 'prices'"),
        ({"customers": "score"}, "Did you mean 'scored'"),
        ({"reviews": 0}, "reviews must be a whole number"),
        ({"overbook": 1.2}, "denied_cost"),
        ({"scenario": with_rivals(REALISTIC, 1), "rivals": {"B": "emsr-b:learn=em"}}, "learns from past departures"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(booksim.InputError, match=message):
        make(**options)
