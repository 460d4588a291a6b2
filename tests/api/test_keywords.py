"""Public functions name their arguments, and those that they share agree with the groups."""

import dataclasses
import inspect

import pytest

import mghdist
from mghdist.api.options import RunOptions, SampleOptions, SketchOptions

GROUPS = SketchOptions, SampleOptions, RunOptions
SHARED = {x.name: x.default for group in GROUPS for x in dataclasses.fields(group)}
SHARED["confirm"] = None

PUBLIC = {name: getattr(mghdist, name) for name in [*mghdist.__all__, "open"]}
FUNCTIONS = {name: each for name, each in PUBLIC.items() if inspect.isfunction(each)}
TAKE_NO_GROUPS = {"as_table", "index", "load", "samples", "save", "sketch_items", "summary"}
# `sketch` has no stored sketches to follow, so it names its defaults.
SKETCH_DEFAULTS = {"k": 31, "seed": 42, "canonical": True, "alphabet": "dna", "hash": "murmur3"}
SKETCH_DEFAULTS["sampler"] = mghdist.MaxGeom()


@pytest.mark.parametrize("name", sorted(FUNCTIONS.keys() - TAKE_NO_GROUPS))
def test_a_function_has_every_shared_keyword_with_its_default(name):
    parameters = inspect.signature(FUNCTIONS[name]).parameters.values()
    keywords = {x.name: x.default for x in parameters if x.kind is x.KEYWORD_ONLY}
    expected = SHARED | (SKETCH_DEFAULTS if name == "sketch" else {})
    assert {key: keywords.get(key, "missing") for key in expected} == expected


def test_nothing_public_takes_unnamed_keywords():
    functions = list(FUNCTIONS.values())
    for each in filter(inspect.isclass, PUBLIC.values()):
        methods = inspect.getmembers(each, inspect.isfunction)
        # A namedtuple has `_replace`, and from Python 3.13 on `__replace__`.
        functions += [method for name, method in methods if name.strip("_") != "replace"]
    for function in functions:
        kinds = [x.kind for x in inspect.signature(function).parameters.values()]
        assert inspect.Parameter.VAR_KEYWORD not in kinds, function
