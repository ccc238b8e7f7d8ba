"""What a note, or the words within a statement, say about parts that are lacking or not kept."""

import re
from datetime import date
from functools import partial

from msgspec import Struct

from onshelf.holdings.serials.vocabulary import MONTH_CODES

_words = partial(re.compile, flags=re.IGNORECASE)

_LACKING = (
    r"lack(?:s|ing|ed)?|lks|missing|wanting|wants|lost|withdrawn|discarded|weeded|deaccessioned|destroyed"
    r"|stolen|unpublished|(?:not|never|none) (?:received|published|issued|held|owned)"
    r"|do(?:es)? not (?:have|own|hold)|manqu(?:e|ent|ante?s?)|fehl(?:t|en|end)|faltan?|manca(?:no|nti)?"
    r"|ontbre(?:ekt|ken)|saknas|mangler|brak"
)
_EXCEPTING = r"except(?:ing)?|excluding|without"
_LACKS = _words(rf"\b({_LACKING}|{_EXCEPTING})\b:?")
_ASIDE = _words(rf"[(\[<]([^()\[\]<>]{{0,80}}\b(?:{_LACKING}|{_EXCEPTING})\b[^()\[\]<>]{{0,400}})[)\]>]")
_PLAIN_LEAD = _words(r"(?:(?:library|holdings?|set|run|issues?|volumes?|vols?\.?) ?)*")
_INCOMPLETE = _words(
    r"\(inc\.?\)|(?<=[0-9)] )inc\b\.?|\b(?:incompl\w*|imperfect|scattered|(?:with |some )?gaps?|partial"
    r"|broken|selected|(?:odd|some) (?:issues|numbers|volumes) only|not complete|holdings vary|lacun\w+"
    r"|lücke\w*|unvollst\w*)\b"
)
_NOT_KEPT = _words(
    r"\b(?:current|latest|last|recent|newest)\b[^.;]{0,40}\b(?:only(?! in\b| at\b)|retained|kept)\b"
    r"|\b(?:retains?|keeps?|only|kept|retained)\b[^.;]{0,20}\b(?:current|latest|last|recent|until)\b"
    r"|\b(?:retain(?:s|ed)?|keeps?|kept) (?:for |only )?\w+ (?:year|yr|month|week|issue|edition)"
    r"|\b(?:year|yr|month|week)s?\.? only\b(?! in\b| at\b)"
    r"|^(?:current|latest|last) (?:\w+ )?(?:year|month|week)s?\.?$"
)
_ENDED = _words(
    r"\b(?:(?:print )?subscription )?"
    r"(?:cancell?ed|ceased|discontinued|(?:no longer|not currently) received)\b"
    r"(?:(?: in| with| after| as of| with the last issue of)? ([0-9]{4})\b(?![-/:]))?\.?"
)
_EMBARGO = _words(
    r"\bmost recent (?:([0-9]{1,2}) year\(s\) ?)?(?:([0-9]{1,3}) month\(s\) ?)?not available\.?"
    r"|\bembargo|\bmoving wall"
)
_EARLIER = _words(r"\b(?:earlier|previous|prior|older|back|other) (?:vol|v\.|issue|year|number|no\.|ed|file)")
_LATER = _words(r"\b(?:current|currently|latest|recent|unbound|later|to date)\b")
_ACCOMPANIED = _words(r"(?:\+|\bincl(?:udes|uding)?\b[.:]?|\bwith\b) ?(?:index|suppl|dup|guide|cd|map)\w*\.?")
_NOT_BASIC = _words(r"\b(?:index(?:es)?|indices|register|supp\w*|beiheft|beilage)\b")
_OTHER_SUBJECT = _words(
    r"\b(?:continu\w+|cont|former\w*|absorbed|merged|supersede\w*|titled?|called|gift|donated|bought"
    r"|purchased|reprint\w*|(?:bound|filmed) with|shelved (?:as|under)|catalog\w+)\b"
)
_WHEREABOUTS = _words(
    r"\b(?:in|at|also|shelved|located|housed|stored|storage|offsite|(?:un)?bound|micro\w+|online|ask)\b"
)
_DENIAL = _words(r"\b(?:not|never|no(?= [a-z])|none|transferred|sent|order|claimed|suspended)\b")
# Brackets mean supplied data in Z39.71, but incomplete volumes in older statements.
_BRACKETED_RANGE = _words(r"\[(?:v\. ?)?[0-9]+-(?:v\. ?)?[0-9]+\]")
# What a bare label such as v.5:no.2(1990:Jan.) lacks.
_WORDY = _words(rf"\b(?=[^\W\d]{{3}})(?!(?:vol|{'|'.join(MONTH_CODES)})\b)|[\[+]|\( *\)")
_EMPTY_PARENTHESES = re.compile(r"\( *\)")


class Remark(Struct, frozen=True):
    before: str  # the text ahead of any word such as "lacks", less the other words that were understood
    after: str | None  # the text that follows such a word
    is_plain: bool = False  # it is the parts themselves that are lacking, and not, say, their index
    is_doubtful: bool = False  # it says that unnamed parts are lacking, or are not kept
    has_later_parts: bool = False
    has_earlier_parts: bool = False
    last_sure_year: int | None = None  # of an open run that has stopped or lags; 0 when it does not say


def read_remark(text: str) -> Remark:
    if not _WORDY.search(text):
        return Remark(text.strip(" ,;:"), None)
    last_sure_year = _last_sure_year(text)
    if last_sure_year is not None:
        text = _EMBARGO.sub(" ", _ENDED.sub(" ", text))
    before, *rest = _LACKS.split(text)
    is_exception = bool(rest) and bool(re.fullmatch(_EXCEPTING, rest[0].lower()))
    named = _EMPTY_PARENTHESES.sub("", _ACCOMPANIED.sub(" ", _INCOMPLETE.sub(" ", before))).strip(" ,;:")
    return Remark(
        before=named,
        after="; ".join(rest[1::2]).strip(" .") if rest else None,
        is_plain=not is_exception and bool(_PLAIN_LEAD.fullmatch(named[:80])),
        is_doubtful=any(words.search(text) for words in (_INCOMPLETE, _NOT_KEPT, _BRACKETED_RANGE)),
        has_later_parts=bool(_LATER.search(text)),
        has_earlier_parts=bool(_EARLIER.search(text)),
        last_sure_year=last_sure_year,
    )


def _last_sure_year(text: str) -> int | None:
    if ended := _ENDED.search(text):
        return int(ended[1]) - 1 if ended[1] else 0
    if embargo := _EMBARGO.search(text):
        months = 12 * int(embargo[1] or 0) + int(embargo[2] or 0)
        today = date.today()
        return (12 * today.year + today.month - 1 - months) // 12 - 1 if months else 0
    return None


def concerns_holdings(note: str) -> bool:
    """False when the numbers in a note are another title's, an index's or a call number's."""
    return not (_OTHER_SUBJECT.search(note) or _NOT_BASIC.search(note))


def tells_whereabouts(note: str) -> bool:
    """Whether a note only says where, or in what form, the parts that it names are."""
    return bool(_WHEREABOUTS.search(note)) and not _DENIAL.search(note)


def split_asides(text: str) -> tuple[str, list[str]]:
    """`v.1-10 (lacks v.5), v.12` as a statement and its notes."""
    pieces = _ASIDE.split(text)
    return " ".join(pieces[::2]), pieces[1::2]


def names_other_material(label: str) -> bool:
    """Whether a piece's label calls it an index or a supplement, and not a volume bound with one."""
    return bool(_NOT_BASIC.search(label) and _NOT_BASIC.search(_ACCOMPANIED.sub(" ", label)))
