# SPDX-License-Identifier: GPL-3.0-or-later
"""The fixed-point arithmetic in Python integers, as docs/fixed-point.md defines it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

Pair = tuple[int, int]
"""A complex word."""
Key = tuple[object, ...]


@dataclass
class Words:
    """A format, and a count of the results that did not fit it."""

    word_length: int = 16
    guard_bits: int = 4
    rounding: str = "nearest"
    iterations: int | None = None
    extended_precision: bool = False
    saturations: int = 0

    def shift(self, value: int, bits: int) -> int:
        half = (1 << bits) >> 1 if self.rounding == "nearest" else 0
        return (value + half) >> bits

    def divide(self, value: int, divisor: int) -> int:
        size = (abs(value) + (divisor // 2 if self.rounding == "nearest" else 0)) // divisor
        return -size if value < 0 else size

    def fit(self, value: int) -> int:
        limit = 1 << (self.word_length - 1)
        self.saturations += not -limit <= value < limit
        return min(max(value, -limit), limit - 1)


class Cordic(Words):
    """Rotations from shifts and adds."""

    @property
    def steps(self) -> range:
        return range(self.iterations or self.word_length)

    def times(self, value: int, constant: float) -> int:
        """By the non-adjacent signed digits of the rounded constant."""
        bits = self.word_length + self.guard_bits - 1
        whole = math.floor(constant * 2**bits + 0.5)
        plus, minus = (3 * whole & ~whole) >> 1, (whole & ~(3 * whole)) >> 1
        return sum(
            ((plus >> place & 1) - (minus >> place & 1)) * self.shift(value, bits - place)
            for place in range(bits + 1)
        ) + 2 * value * (plus >> (bits + 1))

    def turn(self, x: int, y: int, k: int, clockwise: bool) -> Pair:
        sign = 1 if clockwise else -1
        return x + sign * self.shift(y, k), y - sign * self.shift(x, k)

    @staticmethod
    def growth(steps: range) -> float:
        return math.sqrt(math.prod(1 + 4.0**-k for k in steps))

    def vector(self, x: int, y: int, steps: range) -> tuple[int, list[bool]]:
        """The grown magnitude, and the direction of each step."""
        directions = []
        for k in steps:
            directions.append(y >= 0)
            x, y = self.turn(x, y, k, directions[-1])
        return x, directions

    def rotate(self, x: int, y: int, directions: Sequence[bool]) -> Pair:
        for k, clockwise in enumerate(directions):
            x, y = self.turn(x, y, k, clockwise)
        return x, y

    def narrowed(self, value: int, growth: float, sign: int = 1) -> int:
        return self.fit(self.shift(sign * self.times(value, 1 / growth), self.guard_bits))

    def givens(
        self, root: int, lead: Pair, cross: Pair, error: Pair, forgetting: float, real: bool
    ) -> tuple[int, Pair, Pair]:
        """The new root, cross term and error."""
        phase_steps = range(0 if real else self.iterations or -(-2 * self.word_length // 3))
        phase_growth = self.growth(phase_steps)
        wide, flip = 1 << self.guard_bits, -1 if lead[0] < 0 and not real else 1
        decay = math.sqrt(forgetting) * phase_growth
        root, p_re, p_im = (self.times(v * wide, decay) for v in (root, *cross))

        size, phi = self.vector(flip * wide * lead[0], flip * wide * lead[1], phase_steps)
        q_re, q_im = self.rotate(flip * wide * error[0], flip * wide * error[1], phi)
        root, theta = self.vector(root, size, self.steps)
        p_re, q_re = self.rotate(p_re, q_re, theta)
        p_im, q_im = self.rotate(p_im, q_im, theta)
        turned_back = self.rotate(q_re, q_im, [not each for each in phi])

        growth = self.growth(self.steps) * phase_growth
        root, p_re, p_im = (self.narrowed(v, growth) for v in (root, p_re, p_im))
        e_re, e_im = (self.narrowed(v, growth * phase_growth, flip) for v in turned_back)
        return max(root, 1), (p_re, p_im), (e_re, e_im)

    def _angle(self, k: int) -> int:
        return round(math.atan(2.0**-k) / math.pi * 2**29)

    def polar(self, x: int, y: int) -> Pair:
        """``cordic_vectoring_sc16``: magnitude and phase."""
        flip = -1 if x < 0 else 1
        wide = flip << self.guard_bits
        size, directions = self.vector(wide * x, wide * y, self.steps)
        angle = sum(self._angle(k) * (1 if each else -1) for k, each in enumerate(directions))
        phase = self.shift(angle + (2**29 if x < 0 else 0), 14)
        size = self.narrowed(size, self.growth(self.steps))
        return size, (phase + 2**15) % 2**16 - 2**15 if size else 0

    def turned(self, x: int, y: int, angle: int) -> Pair:
        """``cordic_rotation_sc16``, by an angle of which 2^32 is a turn."""
        half_turns, rest = divmod(angle + 2**30, 2**31)
        rest = (rest - 2**30) >> 2
        directions = []
        for k in self.steps:
            directions.append(rest < 0)
            rest += self._angle(k) if directions[-1] else -self._angle(k)
        wide = (-1 if half_turns % 2 else 1) << self.guard_bits
        x, y = self.rotate(x * wide, y * wide, directions)
        return self.narrowed(x, self.growth(self.steps)), self.narrowed(y, self.growth(self.steps))


class Newton(Words):
    """Rotations from multiplies, with the cosine by iteration (43)."""

    def givens(
        self, root: int, lead: Pair, cross: Pair, error: Pair, forgetting: float, real: bool
    ) -> tuple[int, Pair, Pair]:
        """The new root, cross term and error."""
        shift, bits = self.shift, self.word_length - 2
        decay = math.floor(math.sqrt(forgetting) * 2 ** (bits + 1) + 0.5)
        root, p_re, p_im = (shift(v * decay, bits + 1) for v in (root, *cross))
        root = max(root, 1)

        q = 40 if self.extended_precision else bits
        scale = next(k for k in range(33) if root << k >= max(map(abs, lead)))
        tau = [self.divide(part << q, root << scale) for part in lead]
        a = shift(1 << q, 2 * scale) + shift(tau[0] ** 2 + tau[1] ** 2, q)
        c = 1 << (q - 1)
        for _ in range(self.iterations or 10):
            c = shift(c * ((3 << q) - shift(a * shift(c * c, q), q)), q + 1)
        s_re, s_im = (shift(c * part, 2 * q - bits) for part in tau)
        c = shift(c, q - bits + scale)

        def word(products: int) -> int:
            return self.fit(shift(products, bits))

        e_re, e_im = error
        return (
            max(word(c * root + s_re * lead[0] + s_im * lead[1]), 1),
            (
                word(c * p_re + s_re * e_re + s_im * e_im),
                word(c * p_im + s_re * e_im - s_im * e_re),
            ),
            (
                word(c * e_re - s_re * p_re + s_im * p_im),
                word(c * e_im - s_re * p_im - s_im * p_re),
            ),
        )


class FixedLattice:
    """Table II on words. The longest order comes first. Each block has its ``integer_bits``."""

    def __init__(
        self,
        orders: Sequence[int],
        words: Cordic | Newton,
        integer_bits: Sequence[int],
        forgetting: float = 0.99,
        delta: float = 0.01,
        real: bool = False,
    ) -> None:
        self.orders, self.words, self.real = orders, words, real
        self.forgetting, self.delta = forgetting, delta
        self.fraction_bits = [words.word_length - bits for bits in integer_bits]
        self.cells: dict[tuple[int, Key], tuple[int, Pair]] = {}
        self.delayed: dict[tuple[int, int], Pair] = {}

    def _start(self, block: int, lag: int) -> tuple[int, Pair]:
        root = math.sqrt(self.delta * self.forgetting ** (-2.0 - lag))
        half = 0.5 if self.words.rounding == "nearest" else 0
        word = math.floor(root * 2 ** self.fraction_bits[block] + half)
        return min(max(word, 1), 2 ** (self.words.word_length - 1) - 1), (0, 0)

    def _cell(
        self, key: Key, block: int, lag: int, lead: Pair, error: Pair, keep: bool = True
    ) -> Pair:
        root, cross = self.cells.get((block, key)) or self._start(block, lag)
        root, cross, error = self.words.givens(root, lead, cross, error, self.forgetting, self.real)
        if keep:
            self.cells[block, key] = root, (0, 0) if key[0] == "conversion" else cross
        return error

    def _carry(self, pair: Pair, source: int, target: int) -> Pair:
        more = self.fraction_bits[target] - self.fraction_bits[source]
        re, im = (
            self.words.fit(v << more) if more >= 0 else self.words.shift(v, -more) for v in pair
        )
        return re, im

    def step(self, x: Sequence[Pair], d: Pair) -> tuple[Pair, Pair]:
        """The a priori error and the estimate."""
        blocks, unit = self.orders[0], 1 << (self.words.word_length - 2)
        f, zero, conversion, fit = list(x), (0, 0), unit, self.words.fit
        b: list[Pair] = []
        lags: list[int] = []
        for block in range(blocks):
            if block:
                *f, zero = (self._carry(v, block - 1, block) for v in (*f, zero))
                b = [self._carry(v, block - 1, block) for v in b]
            chains = sum(order >= blocks - block for order in self.orders)
            b, lags = b + f[len(b) : chains], lags + [0] * (chains - len(b))
            for stage in range(chains):
                last = block, lags[-1], b[-1]
                taken = [self.delayed.get((block, stage), (0, 0)), *b[:-1]]
                self.delayed[block, stage] = b[-1]
                lags = [lags[-1] + 1, *lags[:-1]]
                for i in range(chains):
                    b[i] = self._cell(("backward", stage, i), block, 0, f[i], taken[i])
                    f[i] = self._cell(("forward", stage, i), block, lags[i], taken[i], f[i])
                for i in range(chains, len(f)):
                    f[i] = self._cell(("forward", stage, i), *last, f[i])
                re, im = (
                    fit(error + self.words.shift(part * conversion, self.words.word_length - 2))
                    for error, part in zip(zero, self._carry(d, 0, block), strict=True)
                )
                zero = self._cell(("ladder", stage), *last, zero, keep=False)
                self._cell(("ladder", stage), *last, (re, im))
                conversion = self._cell(("conversion", stage), *last, (conversion, 0))[0]

        re, im = (fit(-fit(self.words.divide(v * unit, max(conversion, 1)))) for v in zero)
        estimate = self._carry((re, im), blocks - 1, 0)
        return (fit(d[0] - estimate[0]), fit(d[1] - estimate[1])), estimate
