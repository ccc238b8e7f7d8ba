"""What a note, or the words within a statement, say about parts that are lacking or not kept."""

import re

from msgspec import Struct

_LACKS = re.compile(
    r"\b(?:lack(?:s|ing|ed)?|missing|wanting|wants|except(?:ing)?|excluding|without|never (?:received|published)"
    r"|not (?:received|published|held|owned)|lost|withdrawn|discarded|manque(?:nt)?|fehl(?:t|en)|faltan?|saknas)\b:?",
    re.IGNORECASE,
)
_INCOMPLETE = re.compile(
    r"\(inc\.?\)|\binc\.|\b(?:incompl\w*|imperfect|scattered|gaps?|partial|broken|some|selected|various"
    r"|odd (?:issues|numbers|volumes)|lacun\w+|lücken\w*|unvollst\w*)\b",
    re.IGNORECASE,
)
_NOT_KEPT = re.compile(
    r"\b(?:current|latest|last|recent|newest)\b[^.;]{0,40}\b(?:only|retained|kept)\b"
    r"|\b(?:retains?|keeps?|only|kept|retained)\b[^.;]{0,20}\b(?:current|latest|last|recent|until|for)\b",
    re.IGNORECASE,
)
_ELSEWHERE = re.compile(r"\bonly (?:in|at)\b", re.IGNORECASE)
_LATER = re.compile(r"\b(?:current|latest|recent|unbound|later|to date)\b", re.IGNORECASE)
_ACCOMPANIED = re.compile(
    r"\(?(?:\+|\bincl(?:udes|uding)?\b[.:]*|\bwith\b) ?(?:index|suppl|dup|guide|cd|map)\w*\.?\)?",
    re.IGNORECASE,
)
_NOT_BASIC = re.compile(r"\b(?:index(?:es)?|indices|register|supp\w*|beiheft|beilage)\b", re.IGNORECASE)


class Remark(Struct, frozen=True):
    before: str  # the text ahead of any word such as "lacks", less the other words that were understood
    after: str | None  # the text that follows such a word
    is_doubtful: bool  # it says that unnamed parts are lacking, or are not kept
    has_later_parts: bool


def read_remark(text: str) -> Remark:
    before, *after = _LACKS.split(text)
    is_discarded = _NOT_KEPT.search(text) and not _ELSEWHERE.search(text)
    return Remark(
        before=_ACCOMPANIED.sub(" ", _INCOMPLETE.sub(" ", before)).replace("( )", "").rstrip(" (,;"),
        after="; ".join(after).strip(" .") if after else None,
        is_doubtful=bool(_INCOMPLETE.search(before) or is_discarded),
        has_later_parts=bool(_LATER.search(text)),
    )


def names_other_material(label: str) -> bool:
    """Whether a piece's label calls it an index or a supplement, and not a volume bound with one."""
    return bool(_NOT_BASIC.search(_ACCOMPANIED.sub(" ", label)))
