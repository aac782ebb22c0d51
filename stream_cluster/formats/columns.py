"""Which columns of a table hold the source, the target and the weight. Text, Parquet and Arrow all ask here."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from stream_cluster.formats.reader import Detected, ReadOptions
from stream_cluster.runtime.errors import InputError, UsageError

_NOUN = r"(?:node|vertex|id|ids|idx|index|name|label|url|user|page|host|key)"
_SOURCE = re.compile(rf"(?:graphar)?{_NOUN}?(source|src|from|origin|start|head)(?:{_NOUN}){{0,2}}")
_TARGET = re.compile(rf"(?:graphar)?{_NOUN}?(target|tgt|trg|dst|dest|destination|to|end|tail)(?:{_NOUN}){{0,2}}")
_WEIGHTS = ("weights?", ".*weights?|weight.*|w|wt|wgt", "value|strength|count|(combined)?score")  # best first
_ROLE = re.compile(  # what else the two columns of ids are often called
    rf"({_NOUN}|person|friend|follow(?:er|ee|ed|ing)|sender|receiver|recipient|calle[re]|parent|child|item|author|actor"
    r"|character|member|account|paper|citing|cited|gene|protein|interactor|word|domain|site|left|right|subject|object)"
    r"(?:id|name)?[012ab]?"
)
_ROW_LABELS = re.compile(r"|unnamed0|indexlevel\d+")  # what pandas and R call the column of row numbers
_TIME_UNITS = (1, 10**3, 10**6, 10**9)


class Columns(NamedTuple):
    """Indices from 0."""

    source: int
    target: int
    weight: int | None

    def describe(self, names: Sequence[str] | None, detected: Detected) -> None:
        for role, index in zip(self._fields, self, strict=True):
            if index is not None:
                detected.columns[role] = names[index] if names and index < len(names) else str(index + 1)
        unused = [name for index, name in enumerate(names or ()) if index not in self and name]
        if unused:
            listed = ", ".join(unused[:8]) + ", ..." * (len(unused) > 8)
            detected.notes.append(f"columns not used: {listed}; --source, --target and --weights choose columns")


def simplified(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def named_ends(names: Sequence[str]) -> tuple[int, int] | None:
    """The columns that are named like a source and a target, if both are there."""
    source, target = _best_match(_SOURCE, names), _best_match(_TARGET, names)
    return None if source is None or target is None else (source, target)


def are_names(fields: Sequence[str], ids: Collection[str] = ()) -> bool:
    """Whether a row is worded like a header. `ids` are those of other rows: `user1` is no name among `user7`."""
    roles = [_ROLE.fullmatch(simplified(field)) for field in fields[:2]]
    words = tuple(role[1] for role in roles if role)
    if len(words) == 2 and not any(simplified(id_).startswith(words) for id_ in ids):
        return True
    return named_ends(fields) is not None


def named_weight(names: Sequence[str], taken: Sequence[int] = ()) -> int | None:
    free = [(index, simplified(name)) for index, name in enumerate(names) if index not in taken]
    return next((index for pattern in _WEIGHTS for index, name in free if re.fullmatch(pattern, name)), None)


def choose_columns(input_name: str, names: Sequence[str] | None, width: int, options: ReadOptions) -> Columns:
    """The flags decide, then the names, then the order. `names` is None without a header."""
    source = _find(input_name, "--source", options.source, names, width)
    target = _find(input_name, "--target", options.target, names, width)
    given = None if options.weights in ("auto", "none") else options.weights
    weight = _find(input_name, "--weights", given, names, width)
    chosen = [index for index in (source, target, weight) if index is not None]
    if len(set(chosen)) < len(chosen):
        raise UsageError("--source, --target and --weights must name different columns")
    ends = named_ends(names or ())
    if ends:
        source = ends[0] if source is None and ends[0] not in chosen else source
        target = ends[1] if target is None and ends[1] not in chosen else target
    free = [index for index in range(width) if index not in (source, target, weight)]
    if names:
        last = [named_weight(names), *(i for i, name in enumerate(names) if _ROW_LABELS.fullmatch(simplified(name)))]
        free = sorted((index for index in free if simplified(names[index]) != "weight"), key=last.__contains__)
    if len(free) < (source is None) + (target is None):
        raise InputError(
            input_name, "it needs a column of sources and a column of targets. Check the file and --format"
        )
    source = free.pop(0) if source is None else source
    target = free.pop(0) if target is None else target
    if options.weights == "auto":
        weight = named_weight(names, (source, target)) if names else 2 if 2 in free else None
    return Columns(source, target, weight)


def require_no_columns(input_name: str, options: ReadOptions, weight_names: tuple[str, ...] = ()) -> None:
    """For a format that is no table. `weight_names` are what `--weights` may call its values."""
    if options.source is not None or options.target is not None:
        raise UsageError(f"{input_name} has no columns for --source and --target to choose from; leave them out")
    if str(options.weights) not in ("auto", "none", *weight_names):
        raise UsageError(f"{input_name} has no column {options.weights} for --weights; leave it out")


def refuse_times(input_name: str, values: Sequence[float], line: int | None = None) -> None:
    """Stop at an unnamed third column whose values are all dates from 1980 to 2036, in any usual unit."""
    dated = any(all(3.2e8 * unit < value < 2.1e9 * unit for value in values) for unit in _TIME_UNITS)
    if dated and any(
        len(f"{value:.0f}".rstrip("0")) > 2 and value != 2 ** (int(value).bit_length() - 1) for value in values
    ):
        problem = "the third column looks like Unix times. Pass --weights none to ignore it, or --weights 3 to use it"
        raise InputError(input_name, problem, line)


def _best_match(pattern: re.Pattern[str], names: Sequence[str]) -> int | None:
    """`source` beats `source_id`, and both beat `start`, which is as often a time."""
    found = [(match, index) for index, name in enumerate(names) if (match := pattern.fullmatch(simplified(name)))]
    ranked = [(match[1] in ("start", "end", "head", "tail"), match[0] != match[1], index) for match, index in found]
    if not ranked or (min(ranked)[:2] == (True, False) and min(ranked)[2] > 1):
        return None
    return min(ranked)[2]


def _find(input_name: str, flag: str, wanted: str | int | None, names: Sequence[str] | None, width: int) -> int | None:
    if wanted is None:
        return None
    text = str(wanted).strip()
    if text.isdecimal() and 1 <= int(text) <= width:
        return int(text) - 1
    for spelling in (str, str.casefold):
        if isinstance(wanted, str) and spelling(text) in (spelt := [spelling(name.strip()) for name in names or ()]):
            return spelt.index(spelling(text))
    known = f"Its columns are {', '.join(names[:20])}" if names else f"It has {width} columns, from 1, and no header"
    raise InputError(input_name, f"there is no column {wanted} for {flag}. {known}")
