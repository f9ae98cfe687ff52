"""Programs written against release 0.1.0 keep working. stored/1/interface.json records what that release offered."""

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

STORED = Path(__file__).parent / "stored" / "1"
SAMPLES = Path(__file__).parents[1] / "corpora" / "samples"
RELEASED = json.loads((STORED / "interface.json").read_text())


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
    assert set(RELEASED["names"]) <= set(hmmrec.__all__)


@pytest.mark.parametrize(("name", "old"), RELEASED["signatures"].items())
def test_a_signature_has_only_gained_optional_parameters(name, old):
    owner, _, method = name.partition(".")
    new = parameters(getattr(getattr(hmmrec, owner), method) if method else getattr(hmmrec, owner))
    assert [own for own in new if own in old] == old
    assert all(own == other for own, other in zip(old, new, strict=False) if not own.endswith(" by name"))
    assert all("=" in own for own in new if own not in old)


@pytest.mark.parametrize(("name", "old"), RELEASED["attributes"].items())
def test_a_class_keeps_its_attributes(name, old):
    assert set(old) <= attributes(getattr(hmmrec, name))


@pytest.mark.parametrize(("command", "old"), RELEASED["options"].items())
def test_a_command_keeps_its_options(command, old):
    assert set(old) <= options(command)


@pytest.mark.parametrize(("line", "old"), RELEASED["fields"].items())
def test_json_output_keeps_its_fields(line, old):
    assert set(old) <= fields(json.loads(printed(line)))


def test_the_server_keeps_its_routes():
    paths = create_app(Engines()).openapi()["paths"]
    assert set(RELEASED["routes"]) <= {f"{method} {path}" for path in paths for method in paths[path]}
