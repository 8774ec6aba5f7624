"""Lets kernels pass a named tuple of arrays as one pointer.

Numba would pass each array as seven or more numbers. With hundreds of those in every call, most of
the time to compile, and much of a small table's fit, went into copying them.
"""

import zlib
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

Struct = TypeVar("Struct", bound=type)


def by_reference(struct: Struct) -> Struct:
    """Goes above a NamedTuple. Kernels can read its fields by name, and nothing else."""

    @typeof_impl.register(struct)
    def reference(value: Any, context: Any) -> _Reference:
        members = [typeof_impl(member, context) for member in value]
        return _Reference(struct.__name__, tuple(zip(value._fields, members, strict=True)))

    return struct


class _Reference(types.Type):
    def __init__(self, title: str, members: tuple[tuple[str, Any], ...]) -> None:
        self.members = dict(members)
        self._key = (title, members)
        super().__init__(f"{title}_{zlib.crc32(repr(members).encode()):08x}")

    @property
    def key(self) -> Any:
        return self._key

    def layout(self, context: Any) -> Any:
        return ir.LiteralStructType([context.get_value_type(one) for one in self.members.values()])


register_model(_Reference)(models.OpaqueModel)


@infer_getattr
class _Members(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: Any, name: str) -> Any:  # type: ignore[override]
        return reference.members.get(name)


@lower_getattr_generic(_Reference)
def _read_member(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    """Through a small function, so that its loads are written once in a module."""
    layout, place = reference.layout(context), list(reference.members).index(name)
    shape = ir.FunctionType(layout.elements[place], [pointer.type])
    reader = cgutils.get_or_insert_function(builder.module, shape, f"{reference.name}.{name}")
    if reader.is_declaration:
        reader.linkage = "linkonce_odr"
        reader.attributes.add("alwaysinline")
        inner = ir.IRBuilder(reader.append_basic_block())
        struct = inner.bitcast(reader.args[0], layout.as_pointer())
        member = cgutils.gep_inbounds(inner, struct, 0, place)
        inner.ret(_load(inner, member, layout.elements[place]))
    return builder.call(reader, [pointer])


def _load(builder: Any, pointer: Any, kind: Any) -> Any:
    """No kernel changes a member. Saying so lets the compiler take these loads out of loops."""
    if not isinstance(kind, ir.Aggregate):
        value = builder.load(pointer)
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value
    value = ir.Constant(kind, ir.Undefined)
    for place, part in enumerate(kind.elements):
        loaded = _load(builder, cgutils.gep_inbounds(builder, pointer, 0, place), part)
        value = builder.insert_value(value, loaded, place)
    return value


@unbox(_Reference)
def _unbox(reference: _Reference, given: Any, c: Any) -> NativeValue:
    """Onto the stack of the call from Python. The dispatcher has checked each member's type."""
    builder = c.builder
    # The tuple keeps its arrays alive, so they need no count of references.
    shape = ir.FunctionType(ir.IntType(32), [given.type, cgutils.voidptr_t])
    borrow = cgutils.get_or_insert_function(builder.module, shape, "numba_adapt_ndarray")
    struct = builder.alloca(reference.layout(c.context))
    for place, kind in enumerate(reference.members.values()):
        member = c.pyapi.tuple_getitem(given, place)
        slot = cgutils.gep_inbounds(builder, struct, 0, place)
        if isinstance(kind, types.Array):
            builder.call(borrow, [member, builder.bitcast(slot, cgutils.voidptr_t)])
        else:
            builder.store(c.unbox(kind, member).value, slot)
    return NativeValue(builder.bitcast(struct, cgutils.voidptr_t))
