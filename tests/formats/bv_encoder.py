"""A slow, obvious writer of WebGraph's BV format, which picks its references at random."""

import itertools
import random
from dataclasses import dataclass, field


@dataclass
class Encoder:
    window: int = 7
    least_interval: int = 4
    k: int = 3
    little: bool = False
    codes: dict = field(default_factory=dict)  # such as {"RESIDUALS": "GOLOMB"}

    def save(self, base, lists):
        self._bits, draw = [], random.Random(0)
        for node, successors in enumerate(lists):
            reference = draw.randint(0, min(self.window, node))
            self._record(node, successors, reference, lists[node - reference])
        bits = "".join(self._bits)
        octets = (bits[start : start + 8].ljust(8, "0") for start in range(0, len(bits), 8))
        base.with_suffix(".graph").write_bytes(bytes(int(octet[:: -1 if self.little else 1], 2) for octet in octets))
        base.with_suffix(".properties").write_text(
            f"graphclass=it.unimi.dsi.webgraph.BVGraph\nnodes={len(lists)}\narcs={sum(map(len, lists))}\n"
            f"windowsize={self.window}\nminintervallength={self.least_interval}\nzetak={self.k}\n"
            f"compressionflags={' | '.join(map('_'.join, self.codes.items()))}\n"
            + ("version=1\nendianness=little\n" if self.little else "version=0\n")
        )
        return base.with_suffix(".graph")

    def _record(self, node, successors, reference, source):
        self._write("OUTDEGREES", "gamma", len(successors))
        rest = set(successors)
        if rest and self.window:
            self._write("REFERENCES", "unary", reference)
        if rest and reference:
            copied = [member in rest for member in source]
            runs = [0] * (copied[:1] == [False]) + [len(list(run)) for _, run in itertools.groupby(copied)]
            self._write("BLOCK_COUNT", "gamma", len(runs[:-1]))
            for index, length in enumerate(runs[:-1]):
                self._write("BLOCKS", "gamma", length - bool(index))
            rest -= set(source)
        if rest and self.least_interval:
            groups = itertools.groupby(enumerate(sorted(rest)), lambda pair: pair[1] - pair[0])
            runs = ([member for _, member in group] for _, group in groups)
            intervals = [run for run in runs if len(run) >= self.least_interval]
            self._gamma(len(intervals))
            for index, run in enumerate(intervals):
                self._gamma(run[0] - intervals[index - 1][-1] - 2 if index else _natural(run[0] - node))
                self._gamma(len(run) - self.least_interval)
                rest -= set(run)
        residuals = sorted(rest)
        for index, member in enumerate(residuals):
            self._write("RESIDUALS", "zeta", member - residuals[index - 1] - 1 if index else _natural(member - node))

    def _write(self, name, default, value):
        getattr(self, "_" + self.codes.get(name, default).lower())(value)

    def _fixed(self, value, count):
        self._bits.append(f"{value | 1 << count:b}"[1:][:: -1 if self.little else 1])

    def _unary(self, value):
        self._bits.append("0" * value + "1")

    def _gamma(self, value, write_length=_unary):
        length = (value + 1).bit_length() - 1
        write_length(self, length)
        self._fixed(value + 1 - (1 << length), length)

    def _delta(self, value):
        self._gamma(value, Encoder._gamma)

    def _minimal(self, value, choices):
        length = choices.bit_length() - 1
        short = (2 << length) - choices
        self._fixed(value if value < short else (value + short) >> 1, length)
        if value >= short:
            self._fixed((value + short) & 1, 1)

    def _zeta(self, value):
        height = ((value + 1).bit_length() - 1) // self.k
        low = 1 << height * self.k
        self._unary(height)
        self._minimal(value + 1 - low, (low << self.k) - low)

    def _golomb(self, value):
        self._unary(value // self.k)
        self._minimal(value % self.k, self.k)

    def _nibble(self, value):
        digits = f"{value:o}"
        for place, digit in enumerate(digits, 1):
            self._fixed(place == len(digits), 1)
            self._fixed(int(digit), 3)


def _natural(value):
    return 2 * value if value >= 0 else -2 * value - 1
