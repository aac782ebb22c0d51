"""The kernels that every text format shares: one cuts UTF-8 into rows of fields, one copies fields out.

Integers are parsed while they are scanned, so a file of integers is looked at once.
"""

from typing import NamedTuple

import numpy as np

from stream_cluster.runtime.jit import inline, kernel

# The roles of bytes. Padding is trimmed from a field's ends; a run of gaps is one separator.
PLAIN, COMMENT, QUOTE, PADDING, GAP, DELIMITER, NEWLINE = range(7)
# The kinds of field. An unsigned one is above 2^63 - 1; an escaped one is text with doubled quotes.
INTEGER, UNSIGNED, TEXT, ESCAPED, EMPTY = range(5)

_LF, _CR, _MINUS, _ZERO, _QUOTE = b'\n\r-0"'

CURSOR = np.dtype(
    [
        (name, np.int64)
        for name in (
            "size",  # bytes of text; a line feed must follow them
            "final",  # whether the text ends there
            "keep_blank",  # whether a blank line is a row
            "width",  # a comment that could be a row of so many fields is doubtful; -1 for any
            "line",  # the number of the next line
            "carried",  # how many fields of an unfinished row were given so far
            "used",  # bytes that were dealt with
            "doubtful_line",  # the first doubtful comment, or 0
        )
    ]
)


class Tokens(NamedTuple):
    """Per field its span, kind and integer value. Per row its line and, with one more at the end, its first field."""

    starts: np.ndarray
    ends: np.ndarray
    kinds: np.ndarray
    values: np.ndarray
    firsts: np.ndarray
    lines: np.ndarray

    @classmethod
    def empty(cls, fields: int, rows: int) -> "Tokens":
        spans = np.empty(fields, np.int32), np.empty(fields, np.int32)
        by_row = np.empty(rows + 1, np.int64), np.empty(rows, np.int64)
        return cls(*spans, np.empty(fields, np.uint8), np.empty(fields, np.int64), *by_row)


@inline
def _role(text: np.ndarray, roles: np.ndarray, at: int) -> int:
    return roles[text[np.uint64(at)]]


@inline
def _skip_blanks(text: np.ndarray, roles: np.ndarray, at: int) -> int:
    while PADDING <= _role(text, roles, at) <= GAP:
        at += 1
    return at


@inline
def _digits(text: np.ndarray, at: int) -> tuple[int, int]:
    """The end of a run of digits, and its value modulo 2^64."""
    value = np.uint64(0)  # the compiler may assume that signed numbers never overflow
    while True:
        digit = np.uint64(text[np.uint64(at)]) - np.uint64(_ZERO)
        if digit > np.uint64(9):
            return at, np.int64(value)  # type: ignore[return-value]
        value = value * np.uint64(10) + digit
        at += 1


@inline
def _classify(text: np.ndarray, start: int, end: int) -> tuple[int, int]:
    """A field's kind and value. Only the spelling that printing would give back is an integer."""
    if start == end:
        return EMPTY, 0
    negative = text[start] == _MINUS
    first = start + negative
    stop, value = _digits(text, first)
    length = end - first
    if stop != end or not 0 < length <= 20 or (text[first] == _ZERO and end - start > 1):
        return TEXT, 0
    if length == 20:  # 10^19 and above: a value that overflowed has wrapped to a positive one
        return (UNSIGNED if value < 0 and text[first] == _ZERO + 1 and not negative else TEXT), value
    if negative:
        opposite = np.int64(np.uint64(0) - np.uint64(value))
        return (INTEGER if opposite < 0 else TEXT), opposite  # type: ignore[return-value]
    return (INTEGER if value >= 0 else UNSIGNED), value


@inline
def _closing_quote(text: np.ndarray, at: int, size: int) -> tuple[int, int, bool]:
    """Where the quoted field that opens at `at` closes, the line ends in it, and whether it has doubled quotes."""
    breaks, escaped = 0, False
    at += 1
    while at < size:
        byte = text[np.uint64(at)]
        if byte == _QUOTE:
            if text[at + 1] != _QUOTE:
                break
            escaped = True
            at += 1
        elif byte == _LF or (byte == _CR and text[at + 1] != _LF):
            breaks += 1
        at += 1
    return at, breaks, escaped


@inline
def _comment(text: np.ndarray, roles: np.ndarray, at: int) -> tuple[int, int]:
    """The end of a comment, and its fields if it could as well be a row that starts with an id such as #tag."""
    tight = _role(text, roles, at + 1) == PLAIN
    fields = 1
    while _role(text, roles, at) != NEWLINE:
        if _role(text, roles, at) >= GAP and _role(text, roles, at + 1) < GAP:
            fields += 1
        at += 1
    return at, fields if tight else -1


@kernel
def tokenize(text: np.ndarray, roles: np.ndarray, cursors: np.ndarray, tokens: Tokens) -> int:
    """Fill `tokens` with whole rows, and return how many. Only a row that alone does not fit is given in pieces.

    Comments are skipped, and so are the empty fields at the end of a row.
    """
    cursor = cursors[0]
    starts, ends, kinds, values, firsts, lines = tokens
    size, line, carried = cursor.size, cursor.line, cursor.carried
    # A line end is trusted only if the byte after it is at hand, since a CR may be half of a CRLF.
    horizon = size + 1 if cursor.final else size - 1
    at = count = rows = 0
    while at < size and rows < len(lines):
        row_start, row_line, first, filled = at, line, count, count
        at = resume = _skip_blanks(text, roles, at)
        is_comment = carried == 0 and _role(text, roles, at) == COMMENT
        if is_comment:
            at, fields = _comment(text, roles, at)
            if fields > 0 and cursor.width in (fields, -1) and cursor.doubtful_line == 0 and at < horizon:
                cursor.doubtful_line = line
        role = _role(text, roles, at)
        while role != NEWLINE:
            start, breaks = at, 0
            at, value = _digits(text, at)
            end, kind, role = at, INTEGER, _role(text, roles, at)
            if role < GAP or not 0 < end - start < 19 or (text[np.uint64(start)] == _ZERO and end - start > 1):
                quoted = escaped = False
                if role == QUOTE and at == start:
                    end, breaks, escaped = _closing_quote(text, at, size)
                    if end >= size:
                        at = size + 1
                        break
                    at = end + 1
                    while _role(text, roles, at) == PADDING:
                        at += 1
                    quoted = _role(text, roles, at) >= GAP  # otherwise the quotes are part of the text
                if quoted:
                    start += 1
                else:
                    at, breaks = start, 0
                    while _role(text, roles, at) < GAP:
                        at += 1
                    end = at
                    while end > start and _role(text, roles, end - 1) == PADDING:
                        end -= 1
                kind, value = _classify(text, start, end)
                kind = ESCAPED if quoted and escaped else kind
                role = _role(text, roles, at)
            if at >= horizon or count == len(kinds):
                at = size + 1
                break
            slot = np.uint64(count)
            starts[slot], ends[slot], kinds[slot], values[slot] = start, end, kind, value
            count += 1
            line += breaks
            if kind != EMPTY:
                filled = count
            if role != NEWLINE:
                at = _skip_blanks(text, roles, at + 1)
                role = _role(text, roles, at)
            resume = at
        unfinished = at >= horizon
        if unfinished and row_start > 0:
            at, line, count = row_start, row_line, first
            break
        count = count if unfinished else filled
        if count > first or (cursor.keep_blank and not is_comment and not unfinished and carried == 0):
            firsts[rows], lines[rows] = first, row_line
            rows += 1
        elif carried > 0 and not unfinished:  # the row ended with its last piece
            at, line, carried = at + 1 + (text[at] == _CR and text[at + 1] == _LF), line + 1, 0
            break
        if unfinished:
            at, carried = resume, carried + count
            break
        at += 1 + (text[np.uint64(at)] == _CR and text[np.uint64(at + 1)] == _LF)
        line += 1
        carried = 0
    firsts[rows] = count
    cursor.line, cursor.carried, cursor.used = line, carried, min(at, size)
    return rows


@kernel
def gather(
    text: np.ndarray, tokens: Tokens, picked: np.ndarray, prefix: np.ndarray, offsets: np.ndarray, data: np.ndarray
) -> None:
    """Copy the picked fields end to end into `data`, each after `prefix`, as an Arrow string array holds them."""
    size = offsets[0] = 0
    for row, field in enumerate(picked):
        for byte in prefix:
            data[size] = byte
            size += 1
        at, end = np.int64(tokens.starts[field]), np.int64(tokens.ends[field])
        if tokens.kinds[field] == ESCAPED:
            while at < end:
                data[size] = text[at]
                size += 1
                at += 1 + (text[at] == _QUOTE)
        else:
            for step in range(end - at):
                data[np.uint64(size + step)] = text[np.uint64(at + step)]
            size += int(end - at)
        offsets[row + 1] = size
