"""The examples in the docstrings of results run as they are written."""

import doctest

import pytest

from epitown.study import analysis, results


@pytest.mark.parametrize("module", [results, analysis])
def test_the_examples_run(tmp_path, monkeypatch, module):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed
