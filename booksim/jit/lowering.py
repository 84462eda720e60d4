"""How kernels read a reference, and call another kernel by its address. It uses Numba's low-level extension API."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, intrinsic, models, register_model, typeof_impl, unbox

from booksim.jit.references import Reference, ReferenceType

_WORD = ir.IntType(64)


@register_model(ReferenceType)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: ReferenceType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@typeof_impl.register(Reference)  # type: ignore[untyped-decorator]
def _type_of(reference: Reference, context: Any) -> ReferenceType:
    return reference.numba_type


@unbox(ReferenceType)  # type: ignore[untyped-decorator]
def _from_address(kind: ReferenceType, address: Any, python: Any) -> Any:
    return NativeValue(python.builder.inttoptr(python.pyapi.long_as_longlong(address), _WORD.as_pointer()))


@infer_getattr
class _FieldTypes(AttributeTemplate):  # type: ignore[misc]
    key = ReferenceType

    def generic_resolve(self, kind: ReferenceType, name: str) -> Any:
        return kind.fields[name][0] if name in kind.fields else None


@lower_getattr_generic(ReferenceType)  # type: ignore[untyped-decorator]
def _read_field(context: Any, builder: Any, kind: ReferenceType, words: Any, name: str) -> Any:
    field_type, first = kind.fields[name]

    def read(word: int, as_type: Any = _WORD) -> Any:
        """No word changes while a kernel runs. Saying so lets the compiler read it once, or again, as suits it."""
        place = builder.gep(words, [_WORD(first + word)], inbounds=True)
        value = builder.load(builder.bitcast(place, as_type.as_pointer()))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(field_type, ReferenceType):
        return builder.gep(words, [_WORD(first)], inbounds=True)
    if field_type == types.none:
        return context.get_dummy_value()
    if field_type == types.boolean:
        return builder.icmp_signed("!=", read(0), _WORD(0))
    if not isinstance(field_type, types.Array):
        return read(0, context.get_value_type(field_type))

    item_type = context.get_data_type(field_type.dtype)
    item_size = _WORD(context.get_abi_sizeof(item_type))
    shape = [read(1 + axis) for axis in range(field_type.ndim)]
    if field_type.layout == "C":
        strides = [item_size]
        for length in shape[:0:-1]:
            strides.insert(0, builder.mul(strides[0], length))
    else:
        strides = [read(1 + len(shape) + axis) for axis in range(len(shape))]
    values = context.make_array(field_type)(context, builder)
    data = read(0, item_type.as_pointer())
    context.populate_array(values, data=data, shape=shape, strides=strides, itemsize=item_size, meminfo=None)
    return values._getvalue()


def _tuple_type(kind: Any) -> Any:
    if not isinstance(kind, ReferenceType):
        return kind
    return types.BaseTuple.from_types([_tuple_type(field) for field in kind.types], kind.instance_class)


def _read_whole(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if not isinstance(kind, ReferenceType):
        return value
    fields = [
        _read_whole(context, builder, field_type, _read_field(context, builder, kind, value, name))
        for name, (field_type, _) in kind.fields.items()
    ]
    return context.make_tuple(builder, _tuple_type(kind), fields)


@intrinsic  # type: ignore[untyped-decorator]
def whole(typing_context: Any, reference: Any) -> Any:
    """Within a kernel, the named tuple itself, which can also be unpacked and indexed."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _read_whole(context, builder, reference, arguments[0])

    return _tuple_type(reference)(reference), generate


@intrinsic  # type: ignore[untyped-decorator]
def call_at(typing_context: Any, code: Any, reference: Any, first: Any, second: Any, value: Any) -> Any:
    """Within a kernel, call the one that `entry_of` gave this address for, and pass on whatever it raises.

    That takes the reference at the second address, two whole numbers and a float, and returns a flag.
    """
    passed = types.CPointer(types.int64), types.int64, types.int64, types.float64

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        convention = context.call_conv
        function = builder.inttoptr(arguments[0], convention.get_function_type(types.boolean, passed).as_pointer())
        words = builder.inttoptr(arguments[1], _WORD.as_pointer())
        status, result = convention.call_function(builder, function, types.boolean, passed, [words, *arguments[2:]])
        with builder.if_then(status.is_error, likely=False):
            convention.return_status_propagate(builder, status)
        return result

    return types.boolean(types.int64, types.int64, *passed[1:]), generate


def entry_of(kernel: Any, kind: ReferenceType) -> int:
    """The address for `call_at` of a kernel's code for references of this type. It is compiled or loaded if need be."""
    arguments = kind, types.int64, types.int64, types.float64
    kernel.dispatcher.compile(arguments)
    compiled = kernel.dispatcher.overloads[arguments]
    if compiled.signature.return_type != types.boolean:
        raise TypeError(f"{kernel.__name__} must return a flag")
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))
