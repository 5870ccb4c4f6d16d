"""What was released keeps working: `released.txt` lists it, as `released.py` found it in commit 756f38c."""

import re
from pathlib import Path

import pytest
import released
from released import REQUIRED

import epitown

RELEASED = set(Path(__file__).with_name("released.txt").read_text(encoding="utf-8").splitlines())


def owner_of(requirement):
    """The line of the table, function or command that a required key or argument belongs to."""
    line = requirement.removesuffix(REQUIRED)
    if line.startswith("command"):
        return " ".join(line.split()[:2])
    if line.startswith("python"):
        return line.partition("(")[0]
    table = line.rpartition(".")[0]
    if re.search(r"\(\w+\)$", table):
        return f"{table}.kind"
    return table or "python Scenario"


def breaks(surface):
    """What has gone, and what something that was released now requires. Anything else may be added."""
    gone = {line for line in RELEASED - surface if not line.endswith(REQUIRED)}
    demanded = {line for line in surface - RELEASED if line.endswith(REQUIRED) and owner_of(line) in RELEASED}
    return sorted(gone | demanded)


@pytest.fixture(scope="module")
def surface():
    return released.surface()


def test_nothing_that_was_released_has_gone_or_demands_more(surface):
    assert breaks(surface) == []


def test_the_list_reaches_every_kind_of_name():
    assert {
        "key disease.states.next.to",
        "key mobility(errands).kind = errands",
        "key policy(close).activities = school",
        "key policy.who.ages",
        "disease measles",
        "command run --workers VALUE",
        "reproduction cov-abm",
        "extra cluster",
        "python Results.manifest",
        "python Simulation.fork(0: policies)",
        "folder people infections.parquet column infector",
    } <= RELEASED


def test_additions_are_no_break(surface):
    added = {
        "key calendar",
        "key calendar.country",
        f"key calendar.country{REQUIRED}",
        "python run(verbose=)",
    }
    assert breaks(surface | added) == []


@pytest.mark.parametrize(
    "line", ["key outbreak.who", "key policy(masks).fabric", "key calendar", "command run --town VALUE"]
)
def test_a_new_required_key_or_flag_is_a_break(surface, line):
    assert breaks(surface | {line, line + REQUIRED}) == [line + REQUIRED]


@pytest.mark.parametrize(
    ("fork", "expected"),
    [
        (lambda self, policies=(), *, keep=True, name="fork", seed=None: None, []),
        (lambda self, policies=(), *, name="fork": None, ["(keep=)"]),
        (lambda self, seed=None, policies=(), *, keep=True, name="fork": None, ["(0: policies)"]),
        (lambda self, policies=(), *, keep=True, name="fork", seed: None, [f"(seed){REQUIRED}"]),
    ],
)
def test_a_changed_signature_is_noticed_if_it_breaks_a_call(surface, monkeypatch, fork, expected):
    monkeypatch.setattr(epitown.Simulation, "fork", fork)
    others = {line for line in surface if not line.startswith("python Simulation.fork")}
    changed = others | set(released.members_of(epitown.Simulation, "Simulation"))
    assert breaks(changed) == [f"python Simulation.fork{ending}" for ending in expected]
