"""A stored result names no private module, so it opens wherever the classes have moved."""

import ast
import copy
import io
import pickle
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import survlib as sl
from survlib._base import storage
from tests.released.record import RESULTS, answers, evaluate
from tests.released.test_released import assert_same

DEFINITIONS = [
    node
    for path in Path(sl.__file__).parent.rglob("*.py")
    for node in ast.parse(path.read_text("utf-8")).body
    if isinstance(node, ast.ClassDef | ast.FunctionDef)
]
DEFINED = Counter(node.name for node in DEFINITIONS)


class PublicOnly(pickle.Unpickler):
    def find_class(self, module, name):
        assert not module.startswith("survlib."), f"{module}.{name}"
        return super().find_class(module, name)


@pytest.mark.parametrize("call", RESULTS)
def test_a_used_result_comes_back_whole_by_names_that_are_unique(call, monkeypatch):
    result, asked, definition = evaluate(call), [], storage.definition
    wanted = answers(result, RESULTS[call])
    monkeypatch.setattr(storage, "definition", lambda n: asked.append(n) or definition(n))
    opened = PublicOnly(io.BytesIO(pickle.dumps(result))).load()
    assert type(opened) is type(result) and str(opened) == str(result)
    assert_same(answers(opened, RESULTS[call]), wanted)
    assert_same(answers(copy.deepcopy(result), RESULTS[call]), wanted)
    assert {DEFINED[name] for name in asked} == {1}


def test_no_class_shares_its_name():
    classes = {node.name for node in DEFINITIONS if isinstance(node, ast.ClassDef)}
    assert [name for name in classes if DEFINED[name] > 1] == []


def test_a_fresh_process_finds_the_classes_that_it_has_not_imported():
    fit = sl.cox(sl.datasets.load("veteran"), "log(age)")
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).survival({'age': 50}))"
    printed = subprocess.check_output([sys.executable, "-c", code], input=pickle.dumps(fit))
    assert printed.decode().split() == str(fit.survival({"age": 50})).split()


def test_caches_and_what_is_held_twice_take_no_room():
    fit = sl.cox(sl.datasets.load("flchain"), ["age"])
    before = len(pickle.dumps(fit))
    fit.baseline, fit.residuals(), str(fit)  # noqa: B018
    opened = pickle.loads(pickle.dumps(fit))
    assert len(pickle.dumps(fit)) == before
    assert opened._estimate.model is opened._model.likelihood


def test_a_later_format_is_refused(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(storage, "FORMAT", 3)
        stored = pickle.dumps(sl.hardy_weinberg([30, 40, 20]))
    with pytest.raises(sl.DataError, match="format 3.*Upgrade"):
        pickle.loads(stored)


def test_errors_are_stored_under_their_public_names():
    opened = PublicOnly(io.BytesIO(pickle.dumps(sl.ConvergenceError("why")))).load()
    assert type(opened) is sl.ConvergenceError and str(opened) == "why"
