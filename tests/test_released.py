"""Programs written against a release keep working. Each stored/N/interface.json records what one offered.

To record the interface of a new release, run this file and save what it prints.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import re
from pathlib import Path

import pytest

import hmmrec
from hmmrec.cli import main
from hmmrec.server.app import create_app
from hmmrec.server.engines import Engines

SAMPLES = Path(__file__).parents[1] / "corpora" / "samples"
RELEASES = [json.loads(path.read_text()) for path in sorted(Path(__file__).parent.glob("stored/*/interface.json"))]
JSON_COMMANDS = (
    "decode {samples}/sum.inkml --format json",
    "classify {samples}/symbol.inkml --format json",
    "evaluate {samples} --predictions {samples} --json",
    "convert {samples}/../sample-page.svg --to json",
    "calc --latex 1+2 --format json",
    "calc --check --latex 1+2=3 --format json",
)


def released(part):
    """Return each entry that any release has in a part of its record, once."""
    entries = {(name, tuple(old)): None for release in RELEASES for name, old in release[part].items()}
    return [pytest.param(name, list(old), id=name) for name, old in entries]


def parameters(function):
    return [
        str(own.replace(annotation=own.empty)) + " by name" * (own.kind == own.KEYWORD_ONLY)
        for own in inspect.signature(function).parameters.values()
    ]


def attributes(kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    return {name for name in (*dir(kind), *fields) if not name.startswith("_")}


def printed(line):
    with contextlib.redirect_stdout(io.StringIO()) as output, contextlib.suppress(SystemExit):
        main([word.format(samples=SAMPLES) for word in line.split()])
    return output.getvalue()


def options(command):
    """Return the flags in a command's usage, and the values that it lists."""
    usage = printed(f"{command} --help").split("\n\n")[0]
    return {*re.findall(r"--[\w-]+", usage), *",".join(re.findall(r"\{(.*?)\}", usage)).split(",")} - {""}


def fields(value):
    """Return the path to each field of some JSON."""
    if isinstance(value, dict):
        return {*value, *(f"{key}.{path}" for key, own in value.items() for path in fields(own))}
    return {path for own in value for path in fields(own)} if isinstance(value, list) else set()


def test_every_name_is_still_public():
    assert {name for release in RELEASES for name in release["names"]} <= set(hmmrec.__all__)


@pytest.mark.parametrize(("name", "old"), released("signatures"))
def test_a_signature_has_only_gained_optional_parameters(name, old):
    owner, _, method = name.partition(".")
    new = parameters(getattr(getattr(hmmrec, owner), method) if method else getattr(hmmrec, owner))
    assert [own for own in new if own in old] == old
    assert all(own == other for own, other in zip(old, new, strict=False) if not own.endswith(" by name"))
    assert all("=" in own for own in new if own not in old)


@pytest.mark.parametrize(("name", "old"), released("attributes"))
def test_a_class_keeps_its_attributes(name, old):
    assert set(old) <= attributes(getattr(hmmrec, name))


@pytest.mark.parametrize(("command", "old"), released("options"))
def test_a_command_keeps_its_options(command, old):
    assert set(old) <= options(command)


@pytest.mark.parametrize(("line", "old"), released("fields"))
def test_json_output_keeps_its_fields(line, old):
    assert set(old) <= fields(json.loads(printed(line)))


def routes():
    paths = create_app(Engines()).openapi()["paths"]
    return {f"{method} {path}" for path in paths for method in paths[path]}


def test_the_server_keeps_its_routes():
    assert len(RELEASES) > 1 and {route for release in RELEASES for route in release["routes"]} <= routes()


def interface():
    public = {name: getattr(hmmrec, name) for name in hmmrec.__all__}
    classes = {name: own for name, own in public.items() if inspect.isclass(own) and not issubclass(own, Exception)}
    called = {name: own for name, own in public.items() if inspect.isfunction(own)} | classes
    called |= {
        f"{name}.{method}": function
        for name, own in classes.items()
        for method, function in inspect.getmembers(own, inspect.isfunction)
        if not method.startswith("_")
    }
    commands = re.findall(r"^    (\w+)\s", printed("--help"), re.MULTILINE)
    return {
        "names": sorted(public),
        "signatures": {name: parameters(own) for name, own in sorted(called.items())},
        "attributes": {name: sorted(attributes(own)) for name, own in classes.items()},
        "options": {command: sorted(options(command)) for command in commands},
        "fields": {line: sorted(fields(json.loads(printed(line)))) for line in JSON_COMMANDS},
        "routes": sorted(route for route in routes() if "/v1/pad/" not in route),
    }


if __name__ == "__main__":
    print(json.dumps(interface(), indent=1))
