"""What `help` shows of the public API, and that its examples run."""

import doctest
import inspect
import pydoc

import pytest

import epitown


def public_members(kind):
    own = {name: inspect.getattr_static(kind, name) for name in dir(kind) if not name.startswith("_")}
    return {name: member for name, member in own.items() if hasattr(member, "__get__")}


def parameters_of(function):
    names = inspect.signature(function).parameters
    return [name for name in names if name not in ("self", "cls") and not name.startswith("_")]


@pytest.mark.parametrize("name", epitown.__all__)
def test_each_public_name_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    for examples in doctest.DocTestFinder().find(getattr(epitown, name), globs={"epitown": epitown}):
        runner.run(examples)
    assert runner.tries > 0 and runner.failures == 0


@pytest.mark.parametrize("name", epitown.__all__)
def test_each_public_member_is_described_with_its_arguments(name):
    public = getattr(epitown, name)
    members = {name: public} if inspect.isfunction(public) else public_members(public)
    for member_name, member in members.items():
        if member_name in dir(Exception):
            continue
        function = getattr(member, "__func__", member)
        text = inspect.getdoc(function)
        assert text, member_name
        if inspect.isfunction(function):
            assert [one for one in parameters_of(function) if f"{one}:" not in text] == [], member_name


def test_the_help_on_a_scenario_names_every_key_and_none_of_the_machinery():
    text = pydoc.render_doc(epitown.Scenario, renderer=pydoc.plaintext)
    assert [key for key in epitown.Scenario.model_fields if f" {key}: " not in text] == []
    assert "Annotated" not in text and "model_validate" not in text
    assert len(text.splitlines()) < 80 and max(map(len, text.splitlines())) < 120
