"""Numbers as BLAST prints them, and headers made fit for one line of a report."""

import re
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

_LEAST_EVALUE = 1e-180
_LEAST_DECIMAL_EVALUE = 0.0009
_TABULATED = 1 << 11
_REMEMBERED = 1 << 15
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]")


class RememberedTexts(dict[float, str]):
    """For numbers that repeat: looking one up is several times faster than formatting it."""

    def __init__(self, text: Callable[[float], str]) -> None:
        self._text = text

    def __missing__(self, number: float) -> str:
        if len(self) >= _REMEMBERED:
            self.clear()
        self[number] = text = self._text(number)
        return text

    def of(self, numbers: NDArray[np.float64]) -> list[str]:
        return list(map(self.__getitem__, numbers.tolist()))


def evalue_text(evalue: float, exponent_format: str = "%.2e") -> str:
    """Tables give small E-values three digits; pairwise text gives them one."""
    if evalue < _LEAST_DECIMAL_EVALUE:
        return "0.0" if evalue < _LEAST_EVALUE else exponent_format % evalue
    decimals = 3 if evalue < 0.1 else 2 if evalue < 1 else 1 if evalue < 10 else 0
    return f"{evalue:.{decimals}f}"


def evalue_texts(evalues: NDArray[np.float64]) -> list[str]:
    """`evalue_text` of each. Most are pieced together from digits and exponent, which is much faster."""
    small = evalues.clip(_LEAST_EVALUE, _LEAST_DECIMAL_EVALUE)
    places = -np.floor(np.log10(small)).astype(np.intp)
    scaled = small * 10.0 ** (places + 2)
    digits = np.rint(scaled).astype(np.intp)
    texts: list[str] = (_table("%.2f", 100)[digits] + _table("e-%02d", 1)[places]).tolist()
    near_an_edge = (abs(scaled - digits) > 0.4999) | (digits <= 100) | (digits >= 1000)
    for place in np.flatnonzero(near_an_edge | (evalues >= _LEAST_DECIMAL_EVALUE)).tolist():
        texts[place] = evalue_text(evalues.item(place))
    return texts


def precise_evalue_text(evalue: float) -> str:
    """Six digits, as in BLAST's XML."""
    return "0" if evalue < _LEAST_EVALUE else f"{evalue:g}"


def bits_text(bits: float) -> str:
    if bits > 99999:
        return f"{bits:.3e}"
    return str(int(bits)) if bits > 99.9 else f"{bits:.1f}"


def integer_texts(values: NDArray[Any]) -> list[str]:
    tabulated = values & (_TABULATED - 1)
    texts: list[str] = _table("%d", 1).take(tabulated).tolist()
    for place in (tabulated != values).nonzero()[0].tolist():
        texts[place] = str(values.item(place))
    return texts


def whole_percent(part: int, whole: int) -> int:
    """Rounded, but 100 only for the whole."""
    return 100 if part == whole else min(int(100 * part / whole + 0.5), 99)


def one_line(header: str, replacement: str = " ") -> str:
    """`header` without tabs, line breaks and other control characters."""
    return _CONTROL.sub(replacement, header)


def description(header: str) -> str:
    """What follows a record's id."""
    return "".join(header.split(None, 1)[1:])


@cache
def _table(template: str, divisor: int) -> NDArray[np.object_]:
    """The texts of the first multiples of 1 / `divisor`."""
    return np.array([template % (number / divisor) for number in range(_TABULATED)], object)
