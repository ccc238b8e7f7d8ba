"""What a note, or the words within a statement, say about parts that are lacking or not kept."""

import re
from functools import partial

from msgspec import Struct

_words = partial(re.compile, flags=re.IGNORECASE)

_LACKING = (
    r"lack(?:s|ing|ed)?|missing|wanting|wants|lost|withdrawn|discarded|manque(?:nt)?|fehl(?:t|en)|faltan?"
    r"|saknas|(?:not|never) (?:received|published|held|owned)"
)
_EXCEPTING = r"except(?:ing)?|excluding|without"
_LACKS = _words(rf"\b({_LACKING}|{_EXCEPTING})\b:?")
_ASIDE = _words(rf"[(\[<]([^()\[\]<>]{{0,80}}\b(?:{_LACKING}|{_EXCEPTING})\b[^()\[\]<>]{{0,400}})[)\]>]")
_PLAIN_LEAD = _words(r"(?:(?:library|holdings?|set|run|issues?|volumes?|vols?\.?) ?)*")
_INCOMPLETE = _words(
    r"\(inc\.?\)|(?<=[0-9)] )inc\b\.?|\b(?:incompl\w*|imperfect|scattered|(?:with )?gaps?|partial|broken"
    r"|selected|(?:odd|some) (?:issues|numbers|volumes) only|lacun\w+|lücken\w*|unvollst\w*)\b"
)
_NOT_KEPT = _words(
    r"\b(?:current|latest|last|recent|newest)\b[^.;]{0,40}\b(?:only(?! in\b| at\b)|retained|kept)\b"
    r"|\b(?:retains?|keeps?|only|kept|retained)\b[^.;]{0,20}\b(?:current|latest|last|recent|until)\b"
    r"|\b(?:retained|kept) (?:for )?\w+ (?:year|month|week)"
)
_LATER = _words(r"\b(?:current|currently|latest|recent|unbound|later|to date)\b")
_ACCOMPANIED = _words(r"(?:\+|\bincl(?:udes|uding)?\b[.:]?|\bwith\b) ?(?:index|suppl|dup|guide|cd|map)\w*\.?")
_NOT_BASIC = _words(r"\b(?:index(?:es)?|indices|register|supp\w*|beiheft|beilage)\b")
# Brackets mean supplied data in Z39.71, but incomplete volumes in older statements.
_BRACKETED_RANGE = _words(r"\[(?:v\. ?)?[0-9]+-(?:v\. ?)?[0-9]+\]")
_WORDY = re.compile(r"[^\W\d]{3}|[\[+]|\( *\)")  # what a bare label such as v.5:no.2(1990) lacks
_EMPTY_PARENTHESES = re.compile(r"\( *\)")


class Remark(Struct, frozen=True):
    before: str  # the text ahead of any word such as "lacks", less the other words that were understood
    after: str | None  # the text that follows such a word
    is_plain: bool  # it is the parts themselves that are lacking, and not, say, their index
    is_doubtful: bool  # it says that unnamed parts are lacking, or are not kept
    has_later_parts: bool


def read_remark(text: str) -> Remark:
    if not _WORDY.search(text):
        return Remark(text.strip(" ,;:"), None, is_plain=False, is_doubtful=False, has_later_parts=False)
    before, *rest = _LACKS.split(text)
    is_exception = bool(rest) and bool(re.fullmatch(_EXCEPTING, rest[0].lower()))
    named = _EMPTY_PARENTHESES.sub("", _ACCOMPANIED.sub(" ", _INCOMPLETE.sub(" ", before))).strip(" ,;:")
    return Remark(
        before=named,
        after="; ".join(rest[1::2]).strip(" .") if rest else None,
        is_plain=not is_exception and bool(_PLAIN_LEAD.fullmatch(named[:80])),
        is_doubtful=any(words.search(text) for words in (_INCOMPLETE, _NOT_KEPT, _BRACKETED_RANGE)),
        has_later_parts=bool(_LATER.search(text)),
    )


def split_asides(text: str) -> tuple[str, list[str]]:
    """`v.1-10 (lacks v.5), v.12` as a statement and its notes."""
    pieces = _ASIDE.split(text)
    return " ".join(pieces[::2]), pieces[1::2]


def names_other_material(label: str) -> bool:
    """Whether a piece's label calls it an index or a supplement, and not a volume bound with one."""
    return bool(_NOT_BASIC.search(label) and _NOT_BASIC.search(_ACCOMPANIED.sub(" ", label)))
