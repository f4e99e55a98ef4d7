"""From a listing of symbols to LLVM's assembly language.

A value that all lanes share stays a scalar. Any other is a vector, and each operation on it is one
vector instruction, so nothing rests on the auto-vectoriser. No fastmath flag is set: a lane gets
the same bits in a scalar and in any place of a vector.
"""

import struct
from collections.abc import Iterator, Sequence
from itertools import count, takewhile

from hpcnav.lanes.symbols import Kind, Lanes, Symbol, kind_of

FUNCTION = "run"  # takes the address of its arguments, which are 64 bits each

_REAL = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"} | {
    "<": "fcmp olt",
    "<=": "fcmp ole",
    "==": "fcmp oeq",
    "!=": "fcmp une",
}
_WHOLE = {"add": "add", "subtract": "sub", "multiply": "mul", "quotient": "udiv"} | {
    "remainder": "urem",
    "<": "icmp slt",
    "<=": "icmp sle",
    "==": "icmp eq",
    "!=": "icmp ne",
    "and": "and",
    "or": "or",
    "xor": "xor",
    "shift left": "shl",
    "shift right": "lshr",
}
_CASTS = {"copy": "bitcast", "same bits": "bitcast", "to real": "sitofp", "to whole": "fptosi"}
_INTRINSICS = {"multiply and add": "fmuladd", "abs": "fabs"} | {
    name: name for name in ("sqrt", "rint", "floor")
}


def assembly(symbols: Sequence[Symbol], width: int) -> str:
    """A module with the one function `FUNCTION`, for vectors of `width` lanes."""
    return _Writer(symbols, width).module()


def _vectors(symbols: Sequence[Symbol]) -> set[int]:
    """The numbers of the symbols that may differ between lanes."""
    users: list[list[Symbol]] = [[] for _ in symbols]
    for symbol in symbols:
        if symbol.operation not in ("any", "least"):
            affected = symbol.operands[0] if symbol.operation == "assign" else symbol
            for operand in symbol.operands:
                if isinstance(operand, Symbol):
                    users[operand.number].append(affected)
    found: set[int] = set()
    waiting = [symbol for symbol in symbols if symbol.operation in ("load lanes", "lane numbers")]
    while waiting:
        if (number := waiting.pop().number) not in found:
            found.add(number)
            waiting += users[number]
    return found


class _Writer:
    def __init__(self, symbols: Sequence[Symbol], width: int) -> None:
        self._symbols, self._width, self._vectors = symbols, width, _vectors(symbols)
        self._declarations: set[str] = set()
        self._functions: list[str] = []
        self._calls: dict[int, str] = {}  # of each subroutine, by its first symbol's number
        self._lines: list[str] = []
        self._temporaries = count()

    def module(self) -> str:
        self._function(f"void @{FUNCTION}(ptr %arguments) #0", iter(self._symbols))
        aligned = "alignstack=64"  # so that no register that is set aside straddles cache lines
        unsplit = f'"min-legal-vector-width"="{64 * self._width}"'  # AVX-512 is halved otherwise
        attributes = f"attributes #0 = {{ nounwind {aligned} {unsplit} }}"
        return "\n".join([*sorted(self._declarations), *self._functions, attributes])

    def _function(self, head: str, symbols: Iterator[Symbol]) -> None:
        outer, self._lines = self._lines, []
        stack = []  # LLVM wants all room on the stack taken first
        for symbol in symbols:
            if symbol.operation == "subroutine":
                self._subroutine(symbol, symbols)
            elif symbol.kind is Kind.NOTHING:
                self._lines.append(self._effect(symbol))
            elif symbol.operation in ("variable", "scratch"):
                stack.append(f"%s{symbol.number} = alloca {self._room(symbol)}")
            else:
                self._lines.append(f"%s{symbol.number} = {self._value(symbol)}")
        self._functions.append("\n".join([f"define {head} {{", *stack, *self._lines, "ret void }"]))
        self._lines = outer

    def _subroutine(self, start: Symbol, symbols: Iterator[Symbol]) -> None:
        """Its parameters are all the earlier symbols that it uses."""
        body = list(takewhile(lambda symbol: symbol.operation != "end subroutine", symbols))
        used = [x for symbol in body for x in symbol.operands if isinstance(x, Symbol)]
        earlier = {x.number: x for x in used if x.number < start.number}.values()
        parameters = ", ".join(self._typed(x, self._is_vector(x)) for x in earlier)
        self._calls[start.number] = f"void @f{start.number}({parameters})"
        self._function(f"internal {self._calls[start.number]} noinline #0", iter(body))

    def _room(self, symbol: Symbol) -> str:
        if symbol.operation == "scratch":
            return f"[{symbol.operands[0] * self._width} x double], align 64"
        return self._type(symbol.kind, self._is_vector(symbol))

    def _effect(self, symbol: Symbol) -> str:
        operands = symbol.operands
        own, opening = f"b{symbol.number}", f"b{getattr(operands and operands[0], 'number', '')}"
        match symbol.operation:
            case "if":
                test = self._typed(operands[0], False)
                return f"br {test}, label %{own}.then, label %{own}.else\n{own}.then:"
            case "else":
                return f"br label %{opening}.end\n{opening}.else:"
            case "end if":
                return f"br label %{opening}.end\n{opening}.end:"
            case "loop":
                return f"br label %{own}.test\n{own}.test:"
            case "while":
                test = self._typed(operands[1], False)
                return f"br {test}, label %{opening}.body, label %{opening}.end\n{opening}.body:"
            case "end loop":
                return f"br label %{opening}.test\n{opening}.end:"
            case "call":
                return f"call {self._calls[operands[0].number]}"
            case "assign":
                variable, value = operands
                stored = self._typed(value, self._is_vector(variable))
                return f"store {stored}, ptr %s{variable.number}"
            case "count":
                return self._count(*operands)
            case _:
                address, offset, value = operands
                stored = self._typed(value, symbol.operation == "store lanes")
                return f"store {stored}, ptr {self._entry(address, offset)}, align 8"

    def _value(self, symbol: Symbol) -> str:
        operation, operands, vector = symbol.operation, symbol.operands, self._is_vector(symbol)
        result = self._type(symbol.kind, vector)
        match operation:
            case "argument":
                place = self._line(f"getelementptr i64, ptr %arguments, i64 {operands[0]}")
                return f"load {result}, ptr {place}"
            case "width":
                return f"add i64 {self._width}, 0"
            case "lane numbers":
                numbers = ", ".join(f"i64 {lane}" for lane in range(self._width))
                return f"add {result} <{numbers}>, zeroinitializer"
            case "read":
                return f"load {result}, ptr %s{operands[0].number}"
            case "load" | "load lanes" if self._is_vector(operands[1]):
                return self._gather(operands[0], operands[1], int(operation == "load lanes"))
            case "load" | "load lanes":
                return f"load {result}, ptr {self._entry(*operands)}, align 8"
            case "any" | "least" if not self._is_vector(operands[0]):
                return f"bitcast {self._typed(operands[0], False)} to {result}"
            case "any":
                bits = self._line(f"bitcast {self._typed(operands[0], True)} to i{self._width}")
                return f"icmp ne i{self._width} {bits}, 0"
            case "least":
                return self._call("vector.reduce.fmin", result, operands, True, flags="nnan")
            case "keep" if not self._is_vector(operands[0]):  # then it is true wherever this runs
                return f"bitcast {self._typed(operands[1], vector)} to {result}"
            case "keep" | "select":
                test = self._typed(operands[0], self._is_vector(operands[0]))
                return f"select {test}, {', '.join(self._typed(x, vector) for x in operands[1:])}"
            case "negate":
                return f"fneg {self._typed(operands[0], vector)}"
        if operation in _CASTS:
            return f"{_CASTS[operation]} {self._typed(operands[0], vector)} to {result}"
        if operation in _INTRINSICS:
            return self._call(_INTRINSICS[operation], result, operands, vector)
        instruction = (_REAL if kind_of(operands[0]) is Kind.REAL else _WHOLE)[operation]
        return (
            f"{instruction} {self._typed(operands[0], vector)}, {self._name(operands[1], vector)}"
        )

    def _call(
        self, name: str, result: str, operands: Sequence[Lanes], vector: bool, flags: str = ""
    ) -> str:
        function = f"{result} @llvm.{name}.{f'v{self._width}' * vector}f64"
        types = ", ".join([self._type(Kind.REAL, vector)] * len(operands))
        self._declarations.add(f"declare {function}({types})")
        return f"call {flags} {function}({', '.join(self._typed(x, vector) for x in operands)})"

    def _gather(self, address: Symbol, offsets: Symbol, stride: int) -> str:
        """Lane by lane, since many processors have no gather instruction, or a slow one."""
        reals, gathered = self._type(Kind.REAL, True), "poison"
        for lane in range(self._width):
            offset = self._line(f"extractelement {self._typed(offsets, True)}, i32 {lane}")
            offset = self._line(f"add i64 {offset}, {stride * lane}")
            place = self._line(f"getelementptr double, ptr %s{address.number}, i64 {offset}")
            entry = self._line(f"load double, ptr {place}")
            gathered = self._line(f"insertelement {reals} {gathered}, double {entry}, i32 {lane}")
        return f"bitcast {reals} {gathered} to {reals}"

    def _count(self, address: Symbol, offsets: Symbol) -> str:
        lanes = range(self._width) if self._is_vector(offsets) else ()
        each = [self._line(f"extractelement {self._typed(offsets, True)}, i32 {n}") for n in lanes]
        for offset in each or [self._name(offsets, False)]:
            place = self._line(f"getelementptr i8, ptr %s{address.number}, i64 {offset}")
            more = self._line(f"add i8 {self._line(f'load i8, ptr {place}')}, 1")
            self._lines.append(f"store i8 {more}, ptr {place}")
        return ""

    def _entry(self, address: Symbol, offset: Lanes) -> str:
        index = self._typed(offset, False)
        return self._line(f"getelementptr double, ptr %s{address.number}, {index}")

    def _line(self, instruction: str) -> str:
        """Write an instruction that no symbol stands for, and return its name."""
        name = f"%t{next(self._temporaries)}"
        self._lines.append(f"{name} = {instruction}")
        return name

    def _is_vector(self, value: Lanes) -> bool:
        return isinstance(value, Symbol) and value.number in self._vectors

    def _type(self, kind: Kind, vector: bool) -> str:
        return f"<{self._width} x {kind.value}>" if vector else kind.value

    def _typed(self, value: Lanes, vector: bool) -> str:
        return f"{self._type(kind_of(value), vector)} {self._name(value, vector)}"

    def _name(self, value: Lanes, vector: bool) -> str:
        """A scalar that stands where a vector must is spread over the lanes."""
        kind = kind_of(value)
        if not isinstance(value, Symbol):
            exact = f"0x{struct.pack('>d', value).hex()}" if kind is Kind.REAL else str(int(value))
            return f"splat ({kind.value} {exact})" if vector else exact
        if self._is_vector(value) or not vector:
            return f"%s{value.number}"
        lanes = self._type(kind, True)
        first = self._line(f"insertelement {lanes} poison, {kind.value} %s{value.number}, i32 0")
        spread = f"{lanes} {first}, {lanes} poison, <{self._width} x i32> zeroinitializer"
        return self._line(f"shufflevector {spread}")
