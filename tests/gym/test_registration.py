"""Gymnasium knows the environment whatever the order of imports, and nobody else pays for it."""

import subprocess
import sys

import pytest


def run_python(code):
    return subprocess.run([sys.executable, "-W", "error", "-c", code], capture_output=True, text=True, check=False)


@pytest.mark.parametrize(
    "imports",
    [
        "import gymnasium, booksim",
        "import booksim, sys; assert not {'gymnasium', 'numpy'} & set(sys.modules); import gymnasium",
        "import booksim, importlib.util; importlib.util.find_spec('gymnasium'); import gymnasium.spaces",
    ],
)
def test_either_order_of_imports_registers_it(imports):
    done = run_python(
        f"{imports}; print(gymnasium.spec('booksim/Booking-v0').name, type(gymnasium.__loader__).__name__)"
    )
    assert done.stdout == "Booking SourceFileLoader\n", done.stderr


def test_its_long_name_needs_no_import():
    done = run_python("import gymnasium; print(gymnasium.make('booksim.gym:booksim/Booking-v0').action_space.shape)")
    assert done.stdout == "(3,)\n", done.stderr


def test_without_gymnasium_the_message_names_the_extra():
    done = run_python("import sys; sys.modules['gymnasium'] = None; import booksim; print('fine'); import booksim.gym")
    assert done.stdout == "fine\n"
    assert "pip install 'booksim[gym]'" in done.stderr
