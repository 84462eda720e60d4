"""A program that was written against a release keeps working."""

import pytest
from public_names import broken, still_takes


def test_every_released_name_argument_and_flag_is_still_there():
    assert broken() == []


@pytest.mark.parametrize(
    ("now", "works"),
    [
        ("a b * c", True),
        ("a b d * e c", True),
        ("a b c", True),
        ("b a * c", False),
        ("a * b c", False),
        ("a b", False),
    ],
)
def test_arguments_may_only_be_added_at_the_end(now, works):
    assert still_takes(now, "a b * c") == works
