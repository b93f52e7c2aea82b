"""`help()` is enough to call what is public: every parameter and field is explained, and the examples run."""

import dataclasses
import doctest
import inspect
import re
import typing

import numpy as np
import pytest

import noma_engine
from benchmarks.common.cases import ROOT
from noma_engine import propagation
from noma_planner import client


def named(*modules):
    return {name: getattr(module, name) for module in modules for name in module.__all__}


ENGINE = {name: value for name, value in named(noma_engine, propagation).items() if callable(value)}
ENGINE["Array.ports"] = noma_engine.Array.ports
CLIENT = {name: value for name, value in named(client).items() if value.__module__ == client.__name__}
for kind in (client.Client, client.AsyncClient):
    CLIENT |= {f"{kind.__name__}.{name}": getattr(kind, name) for name in dir(kind) if not name.startswith("_")}


def sections(value):
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(value.__doc__ or ""), flags=re.M)
    return {"Summary": parts[0]} | dict(zip(parts[1::2], parts[2::2], strict=True))


def explained(section):
    """The names that head an entry with a description below it."""
    headings = re.findall(r"^([\w*][\w*, ]*?)(?: : .*)?\n    \S", section, re.M)
    return {name.strip("* ") for heading in headings for name in heading.split(",")}


def parameters_and_fields(value):
    inherited = isinstance(value, type) and issubclass(value, Exception) and not inspect.isfunction(value.__init__)
    names = set() if inherited else set(inspect.signature(value).parameters)
    if dataclasses.is_dataclass(value):
        names |= {field.name for field in dataclasses.fields(value)}
    for hint in typing.get_type_hints(value).values() if inspect.isfunction(value) and "options" in names else ():
        if typing.get_origin(hint) is typing.Unpack:
            names |= typing.get_args(hint)[0].__optional_keys__
    return {name for name in names if name != "self" and not name.startswith("_")}


def faults(value):
    found, wanted = sections(value), parameters_and_fields(value)
    parameters = explained(found.get("Parameters", ""))
    others = explained(found.get("Other Parameters", "")) | explained(found.get("Attributes", ""))
    problems = [f"{name} is not explained" for name in sorted(wanted - parameters - others)]
    problems += [f"{name} is not a parameter" for name in sorted(parameters - wanted)]
    if not found["Summary"].strip():
        problems.append("no summary")
    if not isinstance(value, type) and inspect.signature(value).return_annotation is not None:
        problems += ["no Returns"] * ("Returns" not in found and "Yields" not in found)
        problems += ["no example"] * (">>>" not in found.get("Examples", ""))
    return problems


def run_examples(name, text):
    """Examples may take it that NumPy is `np`, and that the engine is imported, both as `noma` and name by name."""
    report, imported = [], {"np": np, "noma": noma_engine} | named(noma_engine)
    examples = doctest.DocTestParser().get_doctest(text, imported, name, None, 0)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(examples, out=report.append).failed, "".join(report)


def with_examples(values):
    """Both clients inherit most methods, whose examples need to run only once."""
    return list({value.__doc__: name for name, value in values.items() if ">>>" in (value.__doc__ or "")}.values())


@pytest.mark.parametrize("name", ENGINE | CLIENT)
def test_the_docstring_is_complete(name):
    assert faults((ENGINE | CLIENT)[name]) == []


def test_a_gap_in_a_docstring_is_noticed():
    def rate(snr, gap, cap) -> float:
        """Shannon's rate, with a `cap`.

        Parameters
        ----------
        snr, margin : float
            Ratios.
        gap : float
        """

    expected = ["cap is not explained", "gap is not explained", "margin is not a parameter", "no Returns", "no example"]
    assert faults(rate) == expected
    with pytest.raises(AssertionError):
        run_examples("sum", ">>> 1 + 1\n3")


@pytest.mark.slow
@pytest.mark.parametrize("name", with_examples(ENGINE))
def test_the_engines_examples(name):
    run_examples(name, ENGINE[name].__doc__)


@pytest.mark.slow
@pytest.mark.parametrize("name", with_examples(CLIENT))
def test_the_clients_examples(name, server):
    run_examples(name, CLIENT[name].__doc__.replace("http://127.0.0.1:8000", server.url))


def test_the_glossary_names_only_what_exists(server):
    known = set(re.findall(r"[\w/]+", server.http.get("/openapi.json").text)) | parameters_and_fields(noma_engine.Cell)
    assert set(re.findall(r"`([a-z/][\w/]*)`", (ROOT / "docs/glossary.md").read_text())) - known == set()
