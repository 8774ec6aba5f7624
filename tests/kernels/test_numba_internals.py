"""Kernels give the same numbers when a private name of Numba is missing or has changed."""

import ast
import importlib.util
import sys
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import NamedTuple

import numba
import numpy as np
import pytest

from pyopeinf._kernels import jit, numba_internals

pytestmark = pytest.mark.skipif(jit.INTERPRETED, reason="nothing is compiled")

MISSING = object()
FOR_POINTERS = [
    "numba.core.cgutils.gep_inbounds",
    "numba.core.cgutils.get_or_insert_function",
    "numba.core.cgutils.voidptr_t",
    "numba.core.typing.templates.AttributeTemplate",
    "numba.extending.infer_getattr",
    "numba.extending.lower_getattr_generic",
]
OTHER_NAMES = [
    "numba.core.caching.FunctionCache",
    "numba.core.cpu.CPUTargetOptions",
    "numba.config.OPT",
    "numba.config.LOOP_VECTORIZE",
]


def changed(*_, **__):
    raise TypeError("This name takes other arguments now.")


class ChangedCache:
    def __init__(self, function):
        pass

    load_overload = save_overload = flush = changed


def altered(module, name, value):
    """Copy a module with one name removed or replaced. Numba itself keeps the original."""
    copy = ModuleType(module.__name__)
    vars(copy).update(vars(module), **{name: value})
    if value is MISSING:
        delattr(copy, name)
    return copy


@pytest.fixture
def load_internals(monkeypatch, tmp_path):
    """Import the guarded module afresh, beside a Numba in which one name is altered."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    numba.njit(lambda: 0)()  # Numba imports the rest of itself on first use.

    def load(path=None, value=MISSING):
        if path:
            owner, _, name = path.rpartition(".")
            if owner in ("numba.config", "numba.extending"):  # These are read as attributes.
                part = owner.removeprefix("numba.")
                owner, name, value = "numba", part, altered(getattr(numba, part), name, value)
            monkeypatch.setitem(sys.modules, owner, altered(sys.modules[owner], name, value))
        spec = importlib.util.spec_from_file_location("fresh_internals", numba_internals.__file__)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, spec.name, module)
        spec.loader.exec_module(module)
        monkeypatch.setattr(jit, "numba_internals", module)
        return module

    return load


def run_a_kernel(internals):
    """Check a kernel that uses every part of the guarded module, and return its argument's type."""
    prefetch = internals.prefetch

    @internals.by_reference
    class Line(NamedTuple):
        values: np.ndarray
        slope: float

    Line.__name__ += str(id(internals))  # Numba tells named tuples apart by their names.

    @jit.kernel
    def last(line):
        prefetch(line.values, 0)
        return line.slope * line.values[-1]

    assert last(Line(np.array([1.0, 21.0]), 2.0)) == 42
    assert last.targetoptions["nogil"]
    return last.signatures[0][0]


def test_this_version_of_numba_needs_no_fallback(load_internals):
    internals = load_internals()
    assert isinstance(run_a_kernel(internals), internals._Reference)
    assert internals.private_options(False) == {"_nrt": False, "no_cfunc_wrapper": True}


@pytest.mark.parametrize("value", [MISSING, changed], ids=["missing", "changed"])
@pytest.mark.parametrize("path", FOR_POINTERS + OTHER_NAMES)
def test_a_kernel_survives_the_loss_of_a_private_name(path, value, load_internals):
    argument = run_a_kernel(load_internals(path, value))
    assert isinstance(argument, numba.types.NamedTuple) == (path in FOR_POINTERS)


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("numba.core.caching.FunctionCache", ChangedCache),
        ("numba.core.cpu.CPUTargetOptions", SimpleNamespace(no_cfunc_wrapper=None)),
        ("numba.core.cpu.CPUTargetOptions", SimpleNamespace(_nrt=None)),
    ],
)
def test_a_kernel_survives_the_loss_of_a_private_member(path, value, load_internals):
    internals = load_internals(path, value)
    assert isinstance(run_a_kernel(internals), internals._Reference)


def test_a_missing_c_function_leaves_tuples_passed_by_value(load_internals):
    internals = load_internals()
    internals._BORROW_ARRAY = "no_such_function"
    assert isinstance(run_a_kernel(internals), numba.types.NamedTuple)


def test_only_the_guarded_module_imports_private_parts_of_numba():
    imported = set()
    for source in Path(jit.__file__).parents[1].rglob("*.py"):
        if source.name != "numba_internals.py":
            for node in ast.walk(ast.parse(source.read_text(encoding="utf-8"))):
                if isinstance(node, ast.Import | ast.ImportFrom):
                    owner = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                    imported |= {owner + alias.name for alias in node.names}
    ours = {name for name in imported if name.startswith(("numba", "llvmlite"))}
    assert ours == {"numba", "numba.core.event"}
