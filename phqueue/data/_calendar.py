"""The words in dates and times: months, weekdays, halves of the day and time zones."""

import re
from collections.abc import Collection, Iterator
from functools import cache

from phqueue.data._words import fold

# A month's number, or one of the constants below.
Lexicon = dict[str, int]
IGNORED, AM, PM, WEEKDAY = 0, -1, -2, -3

WORD = r"(?:[^\W\d_]|[\u0900-\u0e7f])+"

_LOCALES = (
    "en es pt fr de it nl id ms tr pl cs sk hu ro sv da nb fi ru uk bg el hr sl sr sr_Latn lt lv "
    "et ca de_AT es_MX fil sw vi th hi bn ar he fa ur zh ja ko"
)
_FILLERS = "t at of de del den le el a as um om kl klo pukul jam uhr uur hs hrs h r г года в st nd "
_FILLERS += "rd th er"
_HALVES = {AM: "am vorm 上午 午前 오전 凌晨 早上 ص", PM: "pm nachm 下午 午後 오후 晚上 م"}

# Hours east of Greenwich. Abbreviations with several meanings, such as IST, are absent on purpose;
# CST stands here for its use beside CDT, as a zone that never changes has no effect.
ZONES = {
    **dict.fromkeys(["z", "utc", "gmt", "wet"], 0.0),
    **{"bst": 1, "west": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3},
    **{"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
    **{"msk": 3, "ict": 7, "wib": 7, "wita": 8, "wit": 9, "sgt": 8, "hkt": 8, "jst": 9, "kst": 9},
    **{"aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "brt": -3, "sast": 2, "wat": 1, "eat": 3},
}


@cache
def _lexicon(locale: str) -> Lexicon:
    from babel import Locale

    names = Locale.parse(locale)
    lexicon = dict.fromkeys(fold(_FILLERS).split(), IGNORED)
    for context in ("format", "stand-alone"):
        for width in ("wide", "abbreviated"):
            for name in names.days[context][width].values():
                lexicon.update(dict.fromkeys(re.findall(WORD, fold(name)), WEEKDAY))
    for key, half in (("am", AM), ("pm", PM)):
        local = names.day_periods["format"]["abbreviated"].get(key, "")
        lexicon.update(dict.fromkeys([*fold(_HALVES[half]).split(), _bare(local)], half))
    for context in ("format", "stand-alone"):
        for width in ("wide", "abbreviated"):
            for month, name in names.months[context][width].items():
                if not re.search(r"\d", name):
                    word = max(re.findall(WORD, fold(name)), key=len)
                    lexicon[word] = month
                    lexicon.setdefault(word[:3], month)
                    lexicon.setdefault(word[:4], month)
    return lexicon


def _bare(name: str) -> str:
    return "".join(re.findall(WORD, fold(name)))


def lexicons_for(words: Collection[str]) -> Iterator[Lexicon]:
    """Yield the lexicon of each language in turn, the most common first."""
    if set(words) <= {"t", "am", "pm"}:
        yield {"t": IGNORED, "am": AM, "pm": PM}
    else:
        yield from map(_lexicon, _LOCALES.split())


def are_weekdays(labels: Collection[str]) -> bool:
    """Whether the labels all name days of the week in one language."""
    words = {word for label in labels for word in re.findall(WORD, fold(label))}
    if not 1 < len(labels) <= 7 or len(words) < 2 or min(map(len, words)) < 3:
        return False
    return any(all(known.get(w) == WEEKDAY for w in words) for known in lexicons_for(words))
