import signal
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings
from samples import random_scenario

import booksim
from booksim.cli.main import execute

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# A shell starts a background job with Ctrl-C ignored, and the tests of Ctrl-C would then wait for ever.
signal.signal(signal.SIGINT, signal.default_int_handler)


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("BOOKSIM_TRACEBACK", raising=False)

    def call(*arguments):
        capsys.readouterr()
        status = execute([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return call


@pytest.fixture(scope="session")
def stored_run(tmp_path_factory):
    """A small comparison, and the folder that it is stored in. Tests only read them."""
    result = booksim.compare(
        random_scenario(4, realistic=True), ["fcfs", "cdlp:beliefs=logit", "pcmip"], replications=6
    )
    return result, result.save(tmp_path_factory.mktemp("runs") / "first")
