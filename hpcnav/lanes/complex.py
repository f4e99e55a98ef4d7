"""Complex numbers, as pairs of lanes."""

from typing import Any, NamedTuple

from hpcnav.lanes.elementary import cos_sin
from hpcnav.lanes.symbols import Lanes


class Complex(NamedTuple):
    """Mixes with real lanes. A part that is the plain whole number 0 or 1 costs no arithmetic."""

    real: Lanes
    imag: Lanes

    def __add__(self, other: Any) -> "Complex":  # type: ignore[override]
        real, imag = _parts(other)
        return Complex(_plus(self.real, real), _plus(self.imag, imag))

    def __radd__(self, other: Any) -> "Complex":
        return Complex(*_parts(other)) + self

    def __sub__(self, other: Any) -> "Complex":
        real, imag = _parts(other)
        return Complex(_minus(self.real, real), _minus(self.imag, imag))

    def __rsub__(self, other: Any) -> "Complex":
        return Complex(*_parts(other)) - self

    def __mul__(self, other: Any) -> "Complex":  # type: ignore[override]
        real, imag = _parts(other)
        return Complex(
            _minus(_times(self.real, real), _times(self.imag, imag)),
            _plus(_times(self.real, imag), _times(self.imag, real)),
        )

    def __rmul__(self, other: Any) -> "Complex":  # type: ignore[override]
        return self * other

    def conjugate(self) -> "Complex":
        return Complex(self.real, -self.imag)


Complex.__array_ufunc__ = None  # type: ignore[attr-defined]  # arrays leave mixed arithmetic to us

I = Complex(0, 1)  # noqa: E741


def turn(angle: Lanes) -> Complex:
    """e^(i·angle)."""
    return Complex(*cos_sin(angle))


def powers(base: Complex, count: int, scale: Lanes = 1) -> list[Complex]:
    """scale·base, scale·base², and so on."""
    terms = [base * scale]
    while len(terms) < count:
        terms.append(terms[-1] * base)
    return terms


def _parts(number: Any) -> tuple[Lanes, Lanes]:
    return number if isinstance(number, Complex) else (number, 0)


def _is(value: Lanes, plain: int) -> bool:
    return type(value) is int and value == plain


def _plus(a: Lanes, b: Lanes) -> Lanes:
    return b if _is(a, 0) else a if _is(b, 0) else a + b


def _minus(a: Lanes, b: Lanes) -> Lanes:
    return a if _is(b, 0) else -b if _is(a, 0) else a - b


def _times(a: Lanes, b: Lanes) -> Lanes:
    if _is(a, 0) or _is(b, 0):
        return 0
    return b if _is(a, 1) else a if _is(b, 1) else a * b
