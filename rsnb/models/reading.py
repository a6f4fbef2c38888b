"""Reading a number from a solver's output: the whole number, of the record that was asked for, or none."""

import re
from collections.abc import Iterator

from rsnb.models.decks import wide_encoding

# Fortran drops the E of an exponent with three digits, and Nastran that of any. Both then write a point.
NUMERAL = (
    r"[-+]?(?:(?:[0-9]+\.[0-9]*|\.[0-9]+)(?:[eEdDqQ][-+]?[0-9]+|[-+][0-9]{1,3}(?![0-9]|\.[0-9]))?"
    r"|[0-9]+(?:[eEdDqQ][-+]?[0-9]+)?)"
)
NUMBER = re.compile(NUMERAL)
# What solvers print in a number's place. Stars are a Fortran field that overflowed, and 1.#INF is Microsoft's.
NO_NUMBER = re.compile(
    r"[ \t]*+([-+]?(?:[0-9]\.#[\w+-]+|(?<![a-z])(?:[qs]?nan[qs]?(?:\(\w*\))?|inf(?:inity)?|n/a)(?![a-z]))"
    r"|\*{2,}|\?{3,})",
    re.IGNORECASE,
)
SIGNS_OF_NO_NUMBER = ("nan", "inf", "n/a", ".#", "**", "???")  # far quicker to seek in a large file
# Notations that are not read, and of which a pattern could take a piece that looks like a number.
FOREIGN = re.compile(
    r"[0-9]\.#[\w+-]*|0[xX][0-9a-fA-F.]+(?:[pP][-+]?[0-9]+)?|(?i:nan)\(\w+\)"
    r"|[0-9]*\.[0-9]+[eEdD](?:[-+]? [0-9]+|[-+](?![0-9])|$)|[0-9.]+[eEdD]−[0-9]+"
    r"|[0-9.]+ ?(?:[x×*·] ?10 ?(?:\^|\*\*)|\*\^)[-+]?[0-9]+|(?<![\w.])[0-9]{1,3}(?:['’\u202f][0-9]{3})+[0-9.]*"
)
# A decimal comma or grouped thousands, unless the pattern takes the comma for a separator.
WITH_COMMA = re.compile(
    r"(?<![0-9.])(?<![0-9],)(?:[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]*)?"
    r"|(?:[1-9][0-9]{0,2}(?:\.[0-9]{3})+|[0-9]+),[0-9]+)"
    r"(?:[eEdD][-+]?[0-9]+)?(?![0-9]|[.,][0-9])"
)
# What a pattern says about its fields.
FIXED_COUNT = re.compile(r"\{[0-9]+\}")
COLUMN = re.compile(r"\((?:\?P<\w+>)?(?:\.|\\S|\[[^\]]*\.[^\]]*\])\{([0-9]+)\}\)")  # such as (.{8})
NEXT_COLUMN = re.compile(r"\)(?:\((?:\?:)?)?(?:\.|\\[dS]|\[[^\]]+\])\{[0-9]+\}")
NAMED_MINUS = re.compile(r"-\]?\??\((?!\?[^P])")
REACH = 40  # characters; no number is longer
WIDEST_FIELD = 30  # a longer line of stars is a banner


class Unreadable(Exception):
    """The output does not hold the number."""


def decoded(data: bytes) -> str:
    text = data.decode(wide_encoding(data) or "utf-8", "replace").removeprefix("\ufeff")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def parsed(text: str) -> float:
    """Reads Fortran's 1.0D+03 and 1.0-100 too, and Nastran's 1.5+3."""
    if not NUMBER.fullmatch(text := text.strip()):
        raise Unreadable(f"{text[:60]!r} is not one number")
    return float(re.sub(r"[eEdDqQ]|(?<=[0-9.])(?=[-+])", "e", text))


def value_in(text: str, place: str, pattern: str | None, which: str | None) -> float:
    """The number that `pattern` takes from the text of `place`, in the "first", the "last" or the only match."""
    if not text.strip():
        raise Unreadable(f"the solver exited with status 0 but {place} is empty")
    if pattern is None:
        if not NUMBER.fullmatch(text.strip()):
            raise Unreadable(f"{place} is not one number and nothing else; give a pattern")
        return parsed(text)
    found = list(re.finditer(pattern, text, re.MULTILINE))
    if not found:
        raise Unreadable(f"the pattern matches nothing in {place}")
    if len(found) > 1 and which is None:
        raise Unreadable(f'the pattern matches {len(found)} times in {place}; give match="first" or "last"')
    match = found[-1 if which == "last" else 0]
    value = parsed(match[1] or "")
    if whole := _larger_number(match):
        raise Unreadable(f"the pattern takes only {match[1]!r} of the number {whole!r}")
    if record := _passed_over(match, which):
        raise Unreadable(f"the pattern passes over {record.strip()[:80]!r} in {place}, and would take another value")
    return value


def _larger_number(match: re.Match[str]) -> str:
    """The number of which the group is only a piece, as 1.5 is of -1.5D-03; empty if there is none."""
    text, taken = match.string, match[1].strip()
    start = match.start(1) + match[1].index(taken)
    end, left = start + len(taken), max(start - REACH, 0)
    for notation in (FOREIGN, WITH_COMMA):
        for number in notation.finditer(text, left, end + REACH):
            if number.start() < end and start < number.end():
                without = text[: number.start()] + number[0].replace(",", "§") + text[number.end() :]
                if notation is FOREIGN or _span(match.re.match(without, match.start())) == match.span(1):
                    return number[0]
    head, tail = _head(text[left:start], taken), _tail(taken, text[end : end + REACH])
    if (head and not _head_is_apart(match, head, start)) or (tail and not _tail_is_apart(match, tail, end)):
        return head + taken + tail
    return ""


def _head(before: str, taken: str) -> str:
    """What precedes the group and could belong to its number."""
    for place in range(len(before)):
        head = before[place:]
        leader = head == "." and re.match(r"[.\w]", before[place - 1 : place])  # as in "U....5" and "No.5"
        if head != "+" and not leader and NUMBER.fullmatch(head + taken):
            return before[place - 1 :] if before[:place].endswith(("−", "–")) else head
    touching = re.search(r"[0-9]\.?\Z|[−–]\Z", before)
    return touching[0] if touching and taken[0] not in "+-" else ""


def _tail(taken: str, after: str) -> str:
    """What follows the group and could belong to its number."""
    whole = NUMBER.match(taken + after)
    second_point = re.match(r"\.[0-9]+", after)
    return (whole[0][len(taken) :].rstrip(".") if whole else "") or (second_point[0] if second_point else "")


def _head_is_apart(match: re.Match[str], head: str, start: int) -> bool:
    """Whether the pattern plainly leaves the head to another field, or asks for the size without the sign."""
    pattern, text, taken = match.re.pattern, match.string, match[1].strip()
    if head == "-":
        return bool(NAMED_MINUS.search(pattern))
    if not FIXED_COUNT.search(pattern) or not re.search(r"[0-9]\.?\Z", head):
        return False
    if _is_column(match) and "$" in pattern:
        return True
    if "." in taken and _layout(text[max(start - len(taken), 0) : start]) == _layout(taken):
        return True
    # A field has a fixed place. A group that slides along when the head grows or shrinks has none.
    for shift, changed in ((1, text[:start] + "0" + text[start:]), (-1, text[: start - 1] + text[start:])):
        if _span(match.re.search(changed, min(match.start(), start - 1))) == (start + shift, match.end(1) + shift):
            return False
    return _is_column(match) or not head.endswith(".")


def _tail_is_apart(match: re.Match[str], tail: str, end: int) -> bool:
    """Whether the pattern plainly leaves the tail to another field."""
    pattern, taken = match.re.pattern, match[1].strip()
    if not FIXED_COUNT.search(pattern) or not re.fullmatch(r"[0-9.]+|-[0-9]{1,2}", tail):
        return False  # an exponent is never another field
    next_field = "." in taken and bool(re.match(r"[0-9]+\.[0-9]", match.string[end : end + REACH]))
    if exponent := re.search(r"[eEdDqQ][-+]?([0-9]+)", taken):
        return next_field and len(exponent[1]) > 1
    if _is_column(match) or (match.end() > end and NEXT_COLUMN.search(pattern)):
        return True
    return next_field or (not tail.strip("0") and parsed(taken + tail) == parsed(taken))


def _is_column(match: re.Match[str]) -> bool:
    return str(len(match[1])) in COLUMN.findall(match.re.pattern)


def _layout(number: str) -> str:
    return re.sub("[0-9]", "0", number).replace("-", "+")


def _span(match: re.Match[str] | None) -> tuple[int, int] | None:
    return match.span(1) if match else None


def _passed_over(match: re.Match[str], which: str | None) -> str:
    """The line that the pattern would have taken instead, had that held a number like the one taken; or empty.

    A diverged run ends in NaN or stars, which a pattern for digits does not see. So such values are replaced by the
    number that was taken, and the pattern is tried again.
    """
    text, pattern, (start, end) = match.string, match.re, match.span(1)
    for mended in _mended(match, match.start(), start, which):
        rival = pattern.match(text[: match.start()] + mended + text[start:], match.start())
        if rival and rival.start(1) < match.start() + len(mended):
            return text[match.start() : end]
    if which == "first":
        for mended in _mended(match, 0, match.start(), which):
            rival = pattern.search(mended + text[match.start() :])
            if rival and rival.start(1) < len(mended):
                return _original_line(text, mended, rival.start(1))
    else:
        for mended in _mended(match, end, len(text), which):
            whole = text[:end] + mended
            if later := [rival for rival in pattern.finditer(whole, match.start()) if rival.start(1) >= end]:
                return _original_line(text, whole, later[-1].start(1))
    return ""


def _original_line(text: str, mended: str, position: int) -> str:
    return text.split("\n")[mended.count("\n", 0, position)]


def _mended(match: re.Match[str], begin: int, end: int, which: str | None) -> Iterator[str]:
    """Versions of a stretch of the text, in which the match's number stands where another value may."""
    text, taken, label = match.string, match[1], match.string[match.start() : match.start(1)]
    model, inside = _line(text, match.start(1))[1], begin == match.start()
    stretch = text[begin:end].lower()
    suspects = NO_NUMBER.finditer(text, begin, end) if any(sign in stretch for sign in SIGNS_OF_NO_NUMBER) else ()
    gaps = [gap for gap in suspects if _is_value(gap, match, inside)]

    def same_columns(gap: re.Match[str]) -> str:
        offset = _line(text, gap.start())[0]
        return model[gap.start() - offset : gap.end() - offset]

    if gaps:
        yield _replaced(text, begin, end, [(gap.span(), same_columns(gap)) for gap in gaps])
        yield _replaced(text, begin, end, [(gap.span(1), taken) for gap in gaps])
        yield _replaced(text, begin, end, [(gap.span(), " " + taken) for gap in gaps])
    one_row = which is None and not re.search(r"[^-+.0-9eE\s]", label)  # of a table, whose other rows are no rivals
    if not inside and not one_row and (others := _after_same_label(label, later=begin > match.start())):
        blanks = label[len(label.rstrip(" \t")) :]
        changes = [(other.span(1), blanks + taken) for other in others.finditer(text, begin, end)]
        yield _replaced(text, begin, end, changes)


def _after_same_label(label: str, later: bool) -> re.Pattern[str] | None:
    """Finds a number of any form after the label, whose own numbers may differ. After a later "U =", anything."""
    words = label.rstrip().rpartition("\n")[2].split()[-REACH:]
    if not words:
        return None
    same = r"[ \t]*+".join(f"(?>{NUMERAL})" if NUMBER.fullmatch(word) else re.escape(word) for word in words)
    word = r"\S*(?:(?<=[0-9][eEdD]) [0-9]+)?"  # Fortran may write a blank for the plus of an exponent
    if later and words[-1].endswith("=") and any(map(str.isalpha, "".join(words))):
        return re.compile(rf"(?<![^\W\d]){same}([ \t]*{word})")
    return re.compile(rf"(?<![^\W\d]){same}(?:\s*\n)?([ \t]*[-+]?\.?[0-9]{word})")


def _is_value(gap: re.Match[str], match: re.Match[str], inside: bool) -> bool:
    """Not a word of the label, as in "inf norm", nor the stars of a banner."""
    if not inside and gap[1] in (other[1] for other in NO_NUMBER.finditer(match[0])):
        return False
    if not gap[1].startswith("*"):
        return True
    stars, width = len(gap[1]), len(match[1].strip())
    if inside or match[0].strip() == match[1].strip():  # no label vouches for these stars, so they must fill the field
        return width <= stars <= WIDEST_FIELD
    return stars <= WIDEST_FIELD or _line(match.string, gap.start(1))[1].strip() != gap[1]


def _line(text: str, position: int) -> tuple[int, str]:
    """Where the line around a position starts, and its text."""
    start, end = text.rfind("\n", 0, position) + 1, text.find("\n", position)
    return start, text[start : end if end >= 0 else None]


def _replaced(text: str, begin: int, end: int, changes: list[tuple[tuple[int, int], str]]) -> str:
    pieces = []
    for (start, stop), new in changes:
        pieces += [text[begin:start], new]
        begin = stop
    return "".join(pieces) + text[begin:end]
