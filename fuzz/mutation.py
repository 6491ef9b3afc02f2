"""Changes that keep most of a text's structure, and so get past its parser."""

import contextlib
import random
import re

_TOKEN = re.compile(r"[\w.+$/-]+")
_NUMBER = re.compile(r"(?<![\w.])-?\d[\d.]*(?:[eE][+-]?\d+)?")
_DECIMAL = re.compile(r"\d+\.\d+(?:[eE][+-]?\d+)?")
_ELEMENT = re.compile(r"<[\w:-]+[^<>]*/>|<([\w:-]+)[^<>]*>.*?</\1>", re.DOTALL)
_TAG = re.compile(r"(?<=<)[\w:-]+")
_ENCODINGS = ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp1251", "shift_jis")

NUMBERS = (
    *("0", "-0.0", "1", "-1", "2", "3", "0.5", "1.0000001", "0.9999999999999999", "64", "1000"),
    *("1e-300", "5e-324", "1e-17", "1e17", "1e300", "1.7e308", "1e999", "inf", "-inf", "nan"),
    *("100000", "2147483647", "4294967296", "9223372036854775808", "9" * 400, "9" * 5000),
)


def mutate(data: bytes, words: list[str], rng: random.Random) -> bytes:
    """`data` after a few changes of its numbers, words, lines, elements or encoding."""
    text = data.decode("utf-8", "surrogateescape")
    for _ in range(rng.choice((1, 1, 2, 4))):
        text = _change(text, words, rng)
    if rng.random() < 0.02:
        with contextlib.suppress(UnicodeError):
            return text.encode(rng.choice(_ENCODINGS))
    return text.encode("utf-8", "surrogateescape")


def _change(text: str, words: list[str], rng: random.Random) -> str:
    kind = rng.choice(("number", "word", "line", *(("element", "tag") if "</" in text else ())))
    if kind == "number" and rng.random() < 0.3:  # An overflow takes more than one large number.
        number = rng.choice(NUMBERS)
        return _DECIMAL.sub(lambda old: rng.choice((old[0], number)), text)
    if kind == "line":
        lines = text.split("\n")
        at, other = rng.randrange(len(lines)), rng.choice(lines)
        lines[at : at + 1] = rng.choice(([], [other], [lines[at], other]))
        return "\n".join(lines)
    if kind in ("element", "tag"):
        return _change_element(text, rng.choice(words) if kind == "tag" else None, rng)
    found = list((_NUMBER if kind == "number" else _TOKEN).finditer(text))
    if not found:
        return text
    old = rng.choice(found)
    choices = NUMBERS if kind == "number" else (rng.choice(words), rng.choice(found)[0])
    return text[: old.start()] + rng.choice(choices) + text[old.end() :]


def _change_element(text: str, tag: str | None, rng: random.Random) -> str:
    old, other = (_ELEMENT.search(text, rng.randrange(len(text))) for _ in range(2))
    if old is None or other is None:
        return text
    if tag is None:
        new = rng.choice(("", other[0], old[0] + other[0]))
    elif old[1] and rng.random() < 0.5:
        new = _TAG.sub(tag, old[0].removesuffix(f"</{old[1]}>"), count=1) + f"</{tag}>"
    else:
        new = f"<{tag}>{old[0] * rng.randint(1, 4)}</{tag}>"
    return text[: old.start()] + new + text[old.end() :]
