"""Runs of numbers between blanks, as the benchmark format and VRPLIB hold them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice

import numpy as np

from fcvrp.arrays import Floats
from fcvrp.io.source import Source, quoted
from fcvrp.matrix import plain_number

_CHUNK = 2**20  # characters split at a time, which bounds the memory for a large matrix
_WORD = re.compile(r"\S+")
_BLANK = re.compile(r"\s|\Z")


class Numbers:
    """The numbers in `text`, a part of `source` that starts on `first_line`."""

    def __init__(self, source: Source, text: str, first_line: int = 1) -> None:
        self._source, self._text, self._first_line = source, text, first_line
        chunks = [np.empty(0)]
        start = 0
        while blank := start < len(text) and _BLANK.search(text, start + _CHUNK):
            chunks.append(self._parse(start, blank.end()))
            start = blank.end()
        self.values: Floats = np.concatenate(chunks)

    def __len__(self) -> int:
        return len(self.values)

    def line(self, index: int) -> int:
        """The line of the number at `index`, or of the last one if there are not so many."""
        word = next(islice(_WORD.finditer(self._text), index, None), None)
        return self._line_at(word.start() if word else len(self._text.rstrip()))

    def count(self, index: int, meaning: str) -> int:
        """The number at `index`, which must be whole and not negative."""
        value = float(self.values[index])
        if not (value.is_integer() and 0 <= value < 2**53):
            cause = f"{meaning} must be a whole number, 0 or more, not {plain_number(value)}"
            raise self._source.error(cause, self.line(index))
        return int(value)

    def _parse(self, start: int, end: int) -> Floats:
        chunk = self._text[start:end]
        with suppress(ValueError):
            if not chunk.isspace():
                return np.loadtxt([chunk.replace("\n", " ")], comments=None, ndmin=1)
        # Half as fast, but it takes every spelling that `is_number` does.
        try:
            return np.array(chunk.split(), dtype=np.float64)
        except ValueError:
            word = next(w for w in _WORD.finditer(self._text, start, end) if not is_number(w[0]))
            raise self._source.error(not_a_number(word[0]), self._line_at(word.start())) from None

    def _line_at(self, offset: int) -> int:
        return self._first_line + self._text.count("\n", 0, offset)


def is_number(word: str) -> bool:
    """Whether `float` accepts the word."""
    try:
        float(word)
    except ValueError:
        return False
    return True


def not_a_number(word: str) -> str:
    """The cause to give for a word that stands where a number should."""
    advice = "; this format takes a decimal point and no commas"
    return f"expected a number, not {quoted(word)}{advice if re.search(r'[0-9],', word) else ''}"


def without_comments(text: str) -> str:
    """`text` with its `#` lines emptied, so that line numbers stay."""
    return re.sub(r"(?m)^[ \t]*#.*", "", text) if "#" in text else text


def number_line(values: Iterable[float]) -> str:
    """Numbers on one line, each in the shortest form that reads back the same."""
    return " ".join(str(plain_number(value)) for value in values)
