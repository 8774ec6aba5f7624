"""All that needs a private name of Numba, or writes LLVM by hand.

Each part only saves time. Where a name is missing or has changed, that part does nothing, and
kernels compile as under plain `njit`, to the same numbers.
"""

import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from typing import Any, NamedTuple, TypeVar

import numba
import numpy as np
from numba import extending, types

Struct = TypeVar("Struct", bound=type)


def private_options(allocates: bool) -> dict[str, Any]:
    """Return those of our options that this version of Numba knows. It would refuse any other.

    They leave out reference counting, and an entry point for callers in C.
    """
    with suppress(ImportError):
        from numba.core.cpu import CPUTargetOptions

        wanted = {"_nrt": allocates, "no_cfunc_wrapper": True}
        return {name: value for name, value in wanted.items() if hasattr(CPUTargetOptions, name)}
    return {}


@contextmanager
def optimizer_settings(vectorize: bool) -> Iterator[None]:
    """Set for one kernel what NUMBA_LOOP_VECTORIZE and NUMBA_OPT set for a whole process."""
    config: Any = numba.config
    with ExitStack() as stack:
        with suppress(Exception):
            stack.callback(setattr, config, "LOOP_VECTORIZE", config.LOOP_VECTORIZE)
            stack.callback(setattr, config, "OPT", config.OPT)
            # Level 3 takes longer to compile, and its code is no faster.
            config.LOOP_VECTORIZE, config.OPT = int(vectorize), type(config.OPT)(min(config.OPT, 2))
        yield


class _OptionalCache:
    """A cache that is full, unreadable or damaged costs a compilation, and never the fit."""

    def __init__(self, files: Any) -> None:
        self._files = files

    def __getattr__(self, name: str) -> Any:
        member = getattr(self._files, name)

        def attempt(*arguments: Any, **named: Any) -> Any:
            with suppress(Exception):  # A damaged pickle can raise anything.
                return member(*arguments, **named)
            with suppress(Exception):  # The index is written first, and may name a stale file.
                self._files.flush()
            return None

        return attempt if callable(member) else member


def enable_cache(compiled: Any) -> None:
    """Do what `cache=True` does. Without a writable folder, each process compiles for itself."""
    with suppress(Exception):
        from numba.core.caching import FunctionCache

        compiled._cache = _OptionalCache(FunctionCache(compiled.py_func))


def by_reference(struct: Struct) -> Struct:
    """Let kernels pass a NamedTuple as one pointer. They can read its fields by name only.

    Numba would pass each array as seven or more numbers, and so hundreds in every call. Without
    this, the benchmark of the very first run takes 1.9 times as long.
    """
    with suppress(Exception):
        as_tuple = extending.typeof_impl.dispatch(tuple)

        @extending.typeof_impl.register(struct)
        def numba_type(value: Any, context: Any) -> Any:
            if struct is not _Probe and not _llvm_works():
                return as_tuple(value, context)
            members = [extending.typeof_impl(member, context) for member in value]
            return _Reference(struct.__name__, tuple(zip(value._fields, members, strict=True)))

    return struct


def prefetch(array: Any, index: int) -> None:
    """In a kernel, ask the processor to cache array[index]. It reads nothing, so it cannot fault.

    Without this, the benchmark of 10 million transitions takes 1.3 times as long.
    """


@extending.overload(prefetch, strict=False)
def _compiled_prefetch(array: Any, index: Any) -> Any:
    if _llvm_works():
        return lambda array, index: _hint(array, index)  # type: ignore[call-arg]
    return lambda array, index: None


class _Reference(types.Type):
    def __init__(self, title: str, members: tuple[tuple[str, Any], ...]) -> None:
        self.members = dict(members)
        super().__init__(f"{title}_{zlib.crc32(repr(members).encode()):08x}")

    def layout(self, context: Any) -> Any:
        return ir.LiteralStructType([context.get_value_type(one) for one in self.members.values()])


@by_reference
class _Probe(NamedTuple):
    values: Any
    place: int


def _read_probe(probe: _Probe) -> float:
    _hint(probe.values, probe.place)  # type: ignore[call-arg]
    return probe.values[probe.place]


@cache
def _llvm_works() -> bool:
    """Try the code below on a tiny kernel, before any real kernel depends on it."""
    with suppress(Exception):
        compiled = numba.njit(**private_options(allocates=False))(_read_probe)
        enable_cache(compiled)
        return _registered and compiled(_Probe(np.array([3.0, 7.0]), 1)) == 7.0
    return False


def _read_member(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    """Read it through a small function, so that its loads are written once in a module."""
    layout, place = reference.layout(context), list(reference.members).index(name)
    shape = ir.FunctionType(layout.elements[place], [pointer.type])
    reader = get_or_insert_function(builder.module, shape, f"{reference.name}.{name}")
    if reader.is_declaration:
        reader.linkage = "linkonce_odr"
        reader.attributes.add("alwaysinline")
        inner = ir.IRBuilder(reader.append_basic_block())
        struct = inner.bitcast(reader.args[0], layout.as_pointer())
        inner.ret(_load(inner, gep_inbounds(inner, struct, 0, place), layout.elements[place]))
    return builder.call(reader, [pointer])


def _load(builder: Any, pointer: Any, kind: Any) -> Any:
    """No kernel changes a member. Saying so lets the compiler take these loads out of loops."""
    if not isinstance(kind, ir.Aggregate):
        value = builder.load(pointer)
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value
    value = ir.Constant(kind, ir.Undefined)
    for place, part in enumerate(kind.elements):
        loaded = _load(builder, gep_inbounds(builder, pointer, 0, place), part)
        value = builder.insert_value(value, loaded, place)
    return value


def _unbox(reference: _Reference, given: Any, c: Any) -> Any:
    """Copy a tuple onto the stack of the call from Python, whose dispatcher checked its types."""
    if not binding.address_of_symbol(_BORROW_ARRAY):  # LLVM would end the process over it.
        raise LookupError(_BORROW_ARRAY)
    builder = c.builder
    # The tuple keeps its arrays alive, so they need no count of references.
    shape = ir.FunctionType(ir.IntType(32), [given.type, voidptr_t])
    borrow = get_or_insert_function(builder.module, shape, _BORROW_ARRAY)
    struct = builder.alloca(reference.layout(c.context))
    for place, kind in enumerate(reference.members.values()):
        member, slot = c.pyapi.tuple_getitem(given, place), gep_inbounds(builder, struct, 0, place)
        if isinstance(kind, types.Array):
            builder.call(borrow, [member, builder.bitcast(slot, voidptr_t)])
        else:
            builder.store(c.unbox(kind, member).value, slot)
    return extending.NativeValue(builder.bitcast(struct, voidptr_t))


@extending.intrinsic
def _hint(typing_context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address, word = builder.bitcast(builder.gep(data, arguments[1:]), voidptr_t), ir.IntType(32)
        shape = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [address.type], shape)
        builder.call(hint, [address, word(0), word(3), word(1)])  # Read data into the first level.

    return types.void(array, types.intp), generate


_BORROW_ARRAY = "numba_adapt_ndarray"
_registered = False
with suppress(Exception):
    from llvmlite import binding, ir
    from numba.core.cgutils import gep_inbounds, get_or_insert_function, voidptr_t
    from numba.core.typing.templates import AttributeTemplate

    @extending.infer_getattr
    class _Members(AttributeTemplate):
        key = _Reference

        def generic_resolve(self, reference: Any, name: str) -> Any:  # type: ignore[override]
            return reference.members.get(name)

    extending.register_model(_Reference)(extending.models.OpaqueModel)
    extending.lower_getattr_generic(_Reference)(_read_member)
    extending.unbox(_Reference)(_unbox)
    _registered = True
