"""Which of Natural Earth's provinces another table means by a name."""

import difflib
import re
import unicodedata
from collections.abc import Iterable

# The least likeness of two spellings of one name. Ha Tay and Ha Tinh, two provinces, have 0.67.
_LEAST_LIKENESS = 0.75
_GENERIC_WORDS = {"city", "do", "province", "region", "terr"}
_KOREAN_SIDES = {"buk-do": " north", "nam-do": " south"}
# Letters that Unicode does not take apart into a plain letter and an accent.
_PLAIN_LETTERS = str.maketrans({"đ": "d", "ð": "d", "œ": "oe", "æ": "e", "ı": "i"})
_SIDES = {"north", "south", "east", "west"}


def matched(names: Iterable[str], provinces: Iterable[str]) -> dict[str, str]:
    """Returns the province of each name that has one.

    Accents, word order and words such as "city" do not count. A name that then equals no
    province's takes the most similar one that is still free, since RiceAtlas has lost most
    accented letters. A name that adds a side to a province's, as Bago East does, is part of it.
    """
    spelt = {province: _words(province) for province in provinces}
    spellings = {name: [_words(each) for each in re.split(r"[|(]", name)] for name in set(names)}
    pairs = sorted(
        (-max(_likeness(each, words) for each in own), name, province)
        for name, own in spellings.items()
        for province, words in spelt.items()
    )
    found: dict[str, str] = {}
    for negative, name, province in pairs:
        is_free = province not in found.values()
        if name not in found and (negative == -1 or (is_free and -negative >= _LEAST_LIKENESS)):
            found[name] = province
    whole = {frozenset(words): province for province, words in spelt.items()}
    for name, own in spellings.items():
        is_a_province = any(each in spelt.values() for each in own)
        if not is_a_province and (holder := whole.get(frozenset(own[0]) - _SIDES)):
            found[name] = holder
    return found


def _words(name: str) -> list[str]:
    text = unicodedata.normalize("NFKD", name.casefold().translate(_PLAIN_LETTERS))
    for ending, side in _KOREAN_SIDES.items():
        text = text.replace(ending, side)
    words = re.sub(r"[^a-z _-]", "", text).replace("-", " ").replace("_", " ").split()
    return [word for word in words if word not in _GENERIC_WORDS]


def _likeness(one: list[str], other: list[str]) -> float:
    if not one or not other:
        return 0
    if sorted(one) == sorted(other):
        return 1
    return difflib.SequenceMatcher(None, "".join(one), "".join(other)).ratio()
