"""What geometry kernels need and Numba cannot express, in LLVM IR that suits any processor."""

from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from woi_kernels.cpu.bvh import WIDTH

# The decorator removes the first argument, which its annotations do not say.
intrinsic: Any = extending.intrinsic

INT, LONG = ir.IntType(32), ir.IntType(64)
FLOATS, DOUBLES = ir.VectorType(ir.FloatType(), WIDTH), ir.VectorType(ir.DoubleType(), WIDTH)
INTS = ir.VectorType(INT, WIDTH)
# Row m lists the bits that are set in m.
SET_BITS = bytearray(
    bit for mask in range(256) for bit in sorted(range(WIDTH), key=lambda k: not mask >> k & 1)
)


def _spread(builder: Any, value: Any) -> Any:
    vector = ir.VectorType(value.type, WIDTH)(None)
    return builder.shuffle_vector(builder.insert_element(vector, value, INT(0)), vector, INTS(None))


def _pick(builder: Any, comparison: str, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(comparison, a, b), a, b)


def _vector_at(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    """A pointer to the WIDTH elements that start at a flat index."""
    data = context.make_array(kind)(context, builder, array).data
    vector = ir.VectorType(context.get_data_type(kind.dtype), WIDTH)
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


def _row(context: Any, builder: Any, signature: Any, args: Any, row: Any) -> Any:
    """One row of a node's boxes, where the arguments begin with the boxes and the node."""
    index = builder.mul(builder.add(builder.mul(args[1], LONG(6)), row), LONG(WIDTH))
    pointer = _vector_at(context, builder, signature.args[0], args[0], index)
    return builder.load(pointer, align=4, typ=FLOATS)


@intrinsic
def local(typing: Any, like: Any) -> Any:
    """An uninitialised float64 array as long as a tuple, which LLVM can keep in registers."""
    kind = types.Array(types.float64, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        memory = cgutils.alloca_once(builder, ir.ArrayType(ir.DoubleType(), len(like)))
        array = context.make_array(kind)(context, builder)
        size, eight = (context.get_constant(types.intp, n) for n in (len(like), 8))
        data = builder.bitcast(memory, array.data.type)
        context.populate_array(
            array, data=data, shape=[size], strides=[eight], itemsize=eight, meminfo=None
        )
        return array._getvalue()

    return kind(like), generate


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, rounded once."""
    real = types.float64
    return real(real, real, real), lambda context, builder, signature, args: builder.fma(*args)


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start to load the element at a flat index. An index out of range does no harm."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        address = builder.bitcast(builder.gep(data, [args[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, INT, INT, INT])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, INT(0), INT(3), INT(1)])  # read, keep, data
        return context.get_dummy_value()

    return types.none(array, types.int64), generate


@intrinsic
def boxes_met(typing: Any, boxes: Any, node: Any, probe: Any) -> Any:
    """A bit for each of a node's boxes that a probe meets.

    A probe is a float32 tuple: a point, or for a line a point and one over its direction.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = cgutils.unpack_tuple(builder, args[2])
        ends = []
        for k in range(3):
            rows = [LONG(k), LONG(3 + k)]
            if len(values) == 6:
                back = builder.fcmp_ordered("<", values[3 + k], ir.FloatType()(0))
                rows = [builder.select(back, *rows[::-1]), builder.select(back, *rows)]
            pair = [_row(context, builder, signature, args, row) for row in rows]
            pair = [builder.fsub(bound, _spread(builder, values[k])) for bound in pair]
            if len(values) == 6:
                pair = [builder.fmul(gap, _spread(builder, values[3 + k])) for gap in pair]
            ends.append(pair)
        enter, leave = ends.pop() if len(values) == 6 else (FLOATS(None), FLOATS(None))
        for near, far in ends:
            enter, leave = _pick(builder, ">", enter, near), _pick(builder, "<", leave, far)
        met = builder.fcmp_ordered("<=", enter, leave)
        return builder.zext(builder.bitcast(met, ir.IntType(WIDTH)), LONG)

    return types.int64(boxes, types.int64, probe), generate


@intrinsic
def box_squares(typing: Any, boxes: Any, node: Any, point: Any, out: Any) -> Any:
    """Store the squared distance from a float64 3-tuple to each of a node's boxes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        total = DOUBLES(None)
        for k, value in enumerate(cgutils.unpack_tuple(builder, args[2])):
            x = _spread(builder, value)
            lower, upper = (
                builder.fpext(_row(context, builder, signature, args, LONG(row)), DOUBLES)
                for row in (k, 3 + k)
            )
            gap = _pick(builder, ">", builder.fsub(lower, x), builder.fsub(x, upper))
            gap = _pick(builder, ">", gap, DOUBLES(None))
            total = builder.fadd(total, builder.fmul(gap, gap))
        builder.store(total, _vector_at(context, builder, out, args[3], LONG(0)), align=8)
        return context.get_dummy_value()

    return types.none(boxes, types.int64, point, out), generate


@intrinsic
def append_bits(typing: Any, out: Any, count: Any, first: Any, mask: Any) -> Any:
    """Append first + k to an int32 list for each bit k of the mask, and return the new count.

    It has no branch, and always writes WIDTH elements.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        row = ir.VectorType(ir.IntType(8), WIDTH)
        table = context.insert_unique_const(
            builder.module, "woi_set_bits", cgutils.make_bytearray(SET_BITS)
        )
        start = builder.gep(table, [LONG(0), builder.mul(args[3], LONG(WIDTH))])
        bits = builder.load(builder.bitcast(start, row.as_pointer()), align=1, typ=row)
        values = builder.add(builder.zext(bits, INTS), _spread(builder, args[2]))
        builder.store(values, _vector_at(context, builder, out, args[0], args[1]), align=4)
        return builder.add(args[1], builder.ctpop(args[3]))

    return types.int64(out, types.int64, types.int32, types.int64), generate
