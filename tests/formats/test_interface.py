"""A program written against a release still works. Add to the interface; never edit a pin."""

import contextlib
import json

import pytest

from tests.formats import interface

pytestmark = pytest.mark.filterwarnings("ignore::paddyflux.errors.PaddyfluxWarning")

PINS = [
    json.loads(path.read_text(encoding="utf-8"))
    for path in sorted(interface.HERE.glob("interface-*.json"))
]
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def pinned(part):
    cases = [(name, then) for pin in PINS for name, then in pin.get(part, {}).items()]
    return pytest.mark.parametrize(("name", "then"), cases, ids=[name for name, _ in cases])


@pytest.fixture(scope="module")
def among_samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("interface")
    interface.write_samples(folder)
    with contextlib.chdir(folder):
        yield


@pinned("signatures")
def test_a_function_takes_the_arguments_that_it_took(name, then):
    now = interface.signatures()[name]
    in_order = [parameter for parameter, (kind, _) in then.items() if kind in POSITIONAL]
    assert list(now)[: len(in_order)] == in_order
    for parameter, (kind, default) in then.items():
        if kind == "VAR_KEYWORD":
            assert any(kind == other for other, _ in now.values())
        else:
            assert now[parameter][0] in (kind, "POSITIONAL_OR_KEYWORD")
            # The one exemption: without a `model`, that of the recipe now comes before CH4MOD.
            is_exempt = (parameter, default, now[parameter][1]) == ("model", "'ch4mod'", "None")
            assert is_exempt or default in (None, now[parameter][1])
    for parameter in now.keys() - then.keys():
        kind, default = now[parameter]
        assert default is not None or kind.startswith("VAR_"), f"{parameter} is newly required"


@pinned("flags")
def test_a_command_takes_the_flags_that_it_took(name, then):
    now = interface.flags()[name]
    for flag, described in then.items():
        may_change = ("required", "default") if described["required"] else ()
        if (flag, described["default"], now[flag]["default"]) == ("--model", "ch4mod", None):
            may_change = ("default",)
        kept = {key: value for key, value in described.items() if key not in may_change}
        assert {key: now[flag][key] for key in kept} == kept, flag
    assert not [flag for flag in now.keys() - then.keys() if now[flag]["required"]]


@pinned("json")
def test_a_command_prints_the_keys_that_it_printed(name, then, among_samples, client):
    now = interface.json_keys(name)
    assert {path: now.get(path) for path in then} == then


@pinned("datasets")
def test_a_function_returns_the_variables_that_it_returned(name, then, among_samples, client):
    now = interface.variables(name)
    assert {variable: now.get(variable) for variable in then} == then
