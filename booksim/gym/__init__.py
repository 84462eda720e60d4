"""A Gymnasium environment on booksim's engine, and the controller that takes a trained policy into `compare`.

`observations` and `actions` translate between the two worlds, for `environment` and `policy` alike. `departures` draws
the customers of each episode. See docs/guides/gymnasium.md.
"""

import importlib.util

if importlib.util.find_spec("gymnasium") is None:
    raise ModuleNotFoundError(
        "booksim.gym needs Gymnasium. Install it with: pip install 'booksim[gym]'", name="gymnasium"
    )

from booksim.gym.environment import BookingEnv
from booksim.gym.policy import Policy

__all__ = ["BookingEnv", "Policy"]
