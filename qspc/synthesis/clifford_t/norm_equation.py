"""Solving |x|² = a + b√2 in the ring ℤ[ω], ω = exp(iπ/4), where trial division is all the factoring that it takes.

After Ross and Selinger, arXiv:1403.2975, appendix C.
"""

import math
from itertools import count
from typing import NamedTuple

from qspc.synthesis.clifford_t.exact_states import Surd, state_word
from qspc.synthesis.clifford_t.words import Word

_SMALL_PRIMES = [n for n in range(2, 1000) if all(n % divisor for divisor in range(2, math.isqrt(n) + 1))]
_WITNESSES = 12
"""The first so many primes decide the Miller-Rabin test for every number below 3e23."""


class Cyclotomic(NamedTuple):
    """a + bω + cω² + dω³."""

    a: int
    b: int = 0
    c: int = 0
    d: int = 0

    def plus(self, other: "Cyclotomic") -> "Cyclotomic":
        return Cyclotomic(self.a + other.a, self.b + other.b, self.c + other.c, self.d + other.d)

    def minus(self, other: "Cyclotomic") -> "Cyclotomic":
        return Cyclotomic(self.a - other.a, self.b - other.b, self.c - other.c, self.d - other.d)

    def times(self, other: "Cyclotomic") -> "Cyclotomic":
        (a, b, c, d), (e, f, g, h) = self, other
        return Cyclotomic(
            a * e - b * h - c * g - d * f,
            a * f + b * e - c * h - d * g,
            a * g + b * f + c * e - d * h,
            a * h + b * g + c * f + d * e,
        )

    def conjugate(self) -> "Cyclotomic":
        return Cyclotomic(self.a, -self.d, -self.c, -self.b)

    def squared_size(self) -> Surd:
        product = self.times(self.conjugate())
        return Surd(product.a, product.b)

    def divided(self, divisor: "Cyclotomic") -> "Cyclotomic":
        """The number nearest to the quotient."""
        size = divisor.squared_size()
        norm = _norm(size)
        scaled = self.times(divisor.conjugate()).times(from_surd(Surd(size.whole, -size.roots)))
        return Cyclotomic(*((2 * part + norm) // (2 * norm) for part in scaled))


def from_surd(number: Surd) -> Cyclotomic:
    return Cyclotomic(number.whole, number.roots, 0, -number.roots)


SILVER, INVERSE_SILVER = from_surd(Surd(1, 1)), from_surd(Surd(-1, 1))
"""The unit 1 + √2, and its inverse."""


def column_word(upper: Cyclotomic, lower: Cyclotomic, halvings: int) -> Word:
    """The shortest word that takes |0⟩ to the state (upper, lower)/√2^halvings."""
    a, b, c, d = upper.conjugate().times(lower)
    size = lower.squared_size()
    bloch = [Surd(2 * a, b - d), Surd(2 * c, b + d), Surd(2**halvings - 2 * size.whole, -2 * size.roots)]
    return state_word(bloch, 2 * halvings)


def _norm(number: Surd) -> int:
    return number.whole**2 - 2 * number.roots**2


def is_easy(number: Surd) -> bool:
    """Whether `with_squared_size` can solve for it."""
    norm = _norm(number)
    return number.whole > 0 and norm > 0 and _useful_primes(norm) is not None


def with_squared_size(number: Surd) -> Cyclotomic:
    """An x with |x|² equal to a number that `is_easy`."""
    root, rest = Cyclotomic(1), from_surd(number)
    for prime in _useful_primes(_norm(number)) or ():
        factor = _common_divisor(rest, _split(prime))
        root, rest = root.times(factor), rest.divided(from_surd(factor.squared_size()))
    # What is left over is an even power of 1 + √2.
    while (size := root.squared_size()) != number:
        root = root.times(INVERSE_SILVER if size.roots > number.roots else SILVER)
    return root


def _useful_primes(number: int) -> list[int] | None:
    """Its factors, with repeats. None if two are large, or if one is 7 modulo 8, which is no squared size."""
    primes = []
    for prime in _SMALL_PRIMES:
        while number % prime == 0:
            if prime % 8 == 7:
                return None
            primes.append(prime)
            number //= prime
    if number == 1:
        return primes
    return [*primes, number] if number % 8 == 1 and _is_prime(number) else None


def _split(prime: int) -> Cyclotomic:
    """A divisor of the prime that shares nothing with its complex conjugate. For 2, where none does, it is 1 + ω."""
    if prime == 2:
        return Cyclotomic(1, 1)
    if prime % 8 == 3:
        # h + i√2, where h² = −2 modulo the prime.
        return _common_divisor(Cyclotomic(prime), Cyclotomic(pow(-2, (prime + 1) // 4, prime), 1, 0, 1))
    powers = (pow(base, (prime - 1) // 4, prime) for base in count(2))
    root_of_minus_one = next(power for power in powers if power * power % prime == prime - 1)
    return _common_divisor(Cyclotomic(prime), Cyclotomic(root_of_minus_one, 0, 1))


def _common_divisor(first: Cyclotomic, second: Cyclotomic) -> Cyclotomic:
    while any(second):
        first, second = second, first.minus(first.divided(second).times(second))
    return first


def _is_prime(number: int) -> bool:
    """Of a number with no small factor."""
    exponent, halvings = number - 1, 0
    while exponent % 2 == 0:
        exponent, halvings = exponent // 2, halvings + 1
    for witness in _SMALL_PRIMES[:_WITNESSES]:
        power = pow(witness, exponent, number)
        if power != 1 and all(pow(power, 2**step, number) != number - 1 for step in range(halvings)):
            return False
    return True
