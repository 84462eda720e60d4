"""What is said of a controller's options when its constructor refuses them."""

import pytest

PLUGIN = """
from pydantic import Field
from pydantic.dataclasses import dataclass

from booksim import Controller


class Plain(Controller):
    def __init__(self, share=0.5):
        raise ValueError("share is too high.")


@dataclass
class Checked(Controller):
    share: float = Field(0.5, le=1)
"""


def test_options_that_do_not_go_together_get_a_plain_message(cli):
    status, _, err = cli("compare", "parallel-flights", "-c", "bid-price:solves=10")
    assert status == 2
    (line,) = err.splitlines()
    assert line.startswith("Error: Controller 'bid-price:solves=10' refuses its options: source=dcomp")
    assert "cdlp" in line
    assert "http" not in line


@pytest.mark.parametrize(
    ("name", "reason"), [("plain", "share is too high. Change"), ("checked", "less than or equal to 1.")]
)
def test_a_plug_in_that_refuses_an_option_gets_a_plain_message(cli, tmp_path, name, reason):
    (tmp_path / "mine.py").write_text(PLUGIN)
    status, _, err = cli("run", "three-leg", "--plugin", "mine.py", "-c", f"{name}:share=2")
    assert status == 2
    (line,) = err.splitlines()
    assert reason in line
