"""What programs may rely on: the public names with their arguments, and the commands with their flags.

Before a release, run this file to record them in `stored/public-names.json`.
"""

import inspect
import json
from pathlib import Path

import typer

import booksim
from booksim import toolkit
from booksim.cli.main import app

RECORD = Path(__file__).parent / "stored" / "public-names.json"
NAMED_ONLY = "*"
"""In a list of arguments, comes before those whose order doesn't matter."""


def broken():
    """The recorded names that have gone, or no longer take their arguments."""
    now = public_names()
    recorded = json.loads(RECORD.read_text(encoding="utf-8"))
    return [name for name, before in recorded.items() if name not in now or not still_takes(now[name], before)]


def public_names():
    """By name, its arguments or flags, with spaces between them."""
    names = {}
    for module in (booksim, toolkit):
        for name in module.__all__:
            names |= _with_members(f"{module.__name__}.{name}", getattr(module, name))
    for name, command in typer.main.get_command(app).commands.items():
        flags = [flag for option in command.params for flag in option.opts if flag.startswith("-")]
        names[f"booksim {name}"] = " ".join([NAMED_ONLY, *flags])
    return names


def still_takes(now, before):
    """Whether every call with the arguments of `before` finds them in `now`."""
    in_order, _, by_name = (part.split() for part in before.partition(NAMED_ONLY))
    return now.split()[: len(in_order)] == in_order and set(by_name) <= set(now.split())


def _with_members(name, value):
    names = {name: _arguments(value)}
    if inspect.isclass(value):
        for owner in value.__mro__:
            if owner.__module__.startswith("booksim"):
                members = [*vars(owner), *vars(owner).get("__annotations__", ())]
                for member in members:
                    if not member.startswith(("_", "model_")):
                        names[f"{name}.{member}"] = _arguments(inspect.getattr_static(value, member, None))
    return names


def _arguments(value):
    value = getattr(value, "py_func", getattr(value, "__func__", value))
    is_ours = (inspect.isfunction(value) or inspect.isclass(value)) and value.__module__.startswith("booksim")
    if not is_ours or (inspect.isclass(value) and issubclass(value, Exception)):
        return ""
    arguments = [own for own in inspect.signature(value).parameters.values() if own.name not in ("self", "cls")]
    in_order = [own.name for own in arguments if own.kind is own.POSITIONAL_OR_KEYWORD]
    by_name = [own.name for own in arguments if own.kind is own.KEYWORD_ONLY]
    return " ".join([*in_order, NAMED_ONLY, *by_name] if by_name else in_order)


if __name__ == "__main__":
    assert not RECORD.exists() or not broken(), broken()
    RECORD.write_text(json.dumps(public_names(), indent=0, sort_keys=True) + "\n", encoding="utf-8")
