"""Headers, region names and codes, compared as a person would compare them."""

import re
import unicodedata
from functools import lru_cache

from paddyflux.inputs.units import is_unit

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\xad"))
_LOOKALIKES = str.maketrans("’‘–—−‐", "''----")


def plain(text: str) -> str:
    """Without full-width forms, typographic marks, invisible characters or extra spaces."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_INVISIBLE).translate(_LOOKALIKES)
    return " ".join(text.split())


def key(value: object) -> str:
    """The form in which region names and codes are compared. Use it on both sides of a join.

    Case, padding and width do not count, and 110000, 110000.0 and "0110000" are one code.
    """
    text = plain(str(value)).casefold()
    if match := re.fullmatch(r"'?(\d+|\d{1,3}(?:[, ]\d{3})+)(?:[.,]00?)?", text):
        return re.sub("[, ]", "", match[1]).lstrip("0") or "0"
    # Yearbooks pad two-character names to the width of three: 北 京.
    return re.sub(r"(?<=[\u3040-\u9fff]) (?=[\u3040-\u9fff])", "", text)


@lru_cache(maxsize=4096)
def fold(header: str) -> str:
    """The form in which headers are compared: GrainYield, grain_yield and Grain yield agree."""
    return re.sub(r"[\W_]", "", plain(header).casefold())


@lru_cache(maxsize=4096)
def split_unit(header: str) -> tuple[str, str | None]:
    """A header's name and unit. Whatever stands in closing brackets counts as the unit."""
    text = plain(header).rstrip("*: ")
    if len(text) > 200:
        return text, None
    if match := re.fullmatch(r"(.*?) ?[(\[]((?:[^()\[\]]|\([^()]*\))+)[)\]]", text):
        return match[1], match[2].strip()
    for gap in re.finditer(r"[ _,/.-]+(?:in[ _])?|(?=[%°])", text):
        name, rest = text[: gap.start()], text[gap.end() :]
        if name and rest not in ("1", "-") and is_unit(rest):
            return name, rest
    return text, None
