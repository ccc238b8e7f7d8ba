"""Reads what a note, or the words within a statement, say about the parts that are held.

Known phrases are taken out one by one, and each records its meaning. What is left goes to the parser of
statements. A word that neither knows makes the note not understood.
"""

import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import lru_cache, partial

from msgspec import Struct

from onshelf.holdings.serials.notations import CAPTION, MONTH, any_word
from onshelf.holdings.serials.spans import MOST_ISSUES_A_VOLUME, Span, doubted
from onshelf.holdings.serials.textual import LONGEST_TEXT, ParsedStatement, read_text
from onshelf.holdings.serials.vocabulary import (
    CONJUNCTIONS,
    INCOMPLETE,
    OTHER_MATERIAL,
    WHEREABOUTS,
    word_set,
)
from onshelf.holdings.serials.walls import EMBARGO, PERIOD, RECENT, WINDOW, MovingWall, read_wall

_phrase = partial(re.compile, flags=re.IGNORECASE)

_LACKING = (
    r"lack(?:s|ing|ed)?|lks|missing|wanting|wants|lost|withdrawn|discarded|weeded|deaccessioned|destroyed"
    r"|stolen|unpublished|(?:not|never|none) (?:received|published|issued|held|owned)"
    r"|do(?:es)? not (?:have|own|hold)|manqu(?:e|ent|ante?s?)|mq|(?:es )?fehl(?:t|en|end)|faltan?"
    r"|manca(?:no|nti)?|ontbre(?:ekt|ken)|saknas|saknar|mangler|brak|puuttu(?:u|vat)|chybí|eksik"
)
_GAPS = r"lacunes?|lacunae?|lac|gaps?|lücken?|lagunas"  # the parts named have gaps, or are the gaps
_EXCEPTING = r"except(?:ing)?|excluding|without|sauf|außer|ohne"
_DENYING = r"not|never|no(?= [^\W\d])|none|transferred|sent|on order|claimed|suspended"
_KEYWORD = rf"(?<![^\W\d_])(?:{_LACKING}|{_GAPS}|{_EXCEPTING})(?![^\W\d_])|欠号あり|欠号|欠|缺"
_LACK_WORD = _phrase(rf"({_KEYWORD})[.: ]*")
_PLAINLY_LACKING = _phrase(rf"{_LACKING}|欠号?|缺")
_GAP_WORD = _phrase(_GAPS)
# With any other word, it may be only one form or copy of the parts that is lacking.
_PLAIN_WORDS = word_set("library holding holdings set run the le les is are volume volumes vol vols")
_ISSUE_WORDS = word_set("issue issues number numbers nos")

_SOME_INCOMPLETE = rf"{CAPTION}[^()\[\]]{{0,80}}\b(?:{INCOMPLETE})\b"
_ASIDE = _phrase(
    rf"\[((?=[^\[\]]{{0,80}}(?:{_KEYWORD}|\b[NL]=)|{_SOME_INCOMPLETE})[^\[\]]{{0,4000}})\]"
    rf"|[(<]((?=[^()<>]{{0,80}}(?:{_KEYWORD})|{_SOME_INCOMPLETE})[^()<>]{{0,400}})[)>]"
)
_DASH_BEFORE_WORD = _phrase(
    r"(?:([-–][^-–;, ]{0,20}[0-9]\)?) ?|(?<=[0-9)]) (?=[-–] ))[-–] ?"
    rf"(?=[^\W\d_]{{3}})(?!{CAPTION}|{MONTH}|new|ser|to date|date|present|current|heute)"
)
_ZDB_GAPS = re.compile(r"\[?\b([NL]) ?= ?([-0-9;,./ ]+)\]?")
_NOT_A_NAME = rf"(?!(?:{_KEYWORD}|(?:{_DENYING}|{INCOMPLETE}|only)\b|{CAPTION}[. ]*[0-9]|{MONTH}))"
_NAME = rf"{_NOT_A_NAME}(?:(?-i:[A-ZÀ-Þ])[^\W_]*(?:['’-][^\W_]+)*|[0-9]{{1,3}}(?:st|nd|rd|th|(?-i:[A-Z]))?\b)"
_NAMES = rf"(?![0-9]+\b){_NAME}(?:(?: ?[,&/] ?| of | and | \(|\)\.? | ){_NAME}){{0,12}}\)?"
# Capitals alone do not make a place: the name must follow a verb such as "shelved", or end in a noun for one.
_PLACE_NOUN = r"\b(?:library|room|collections?|annex|stacks|cent(?:er|re)|area|display|office|reference)\b"
_PLACE = _phrase(
    rf"\b((?:shelved|located|housed|stored)\.? (?:in|at|on)):? (?:the )?{_NAMES}"
    rf"|\b(in|at|to|see|of):? (?:the )?(?=[^.;]{{0,60}}{_PLACE_NOUN}){_NAMES}"
)
_OTHER_TITLE = _phrase(
    r"(?:^\*)?\b(?:continue[sd]|cont(?=[.:])|formerly|former title|absorbed|merged|superseded by|supersedes"
    r"|called|title (?:varies|changed?|history)|(?:previous|later|earlier) titles?"
    r"|(?:bound|filmed|issued)(?: on same reel)? with|shelved (?:as|under|with)"
    r"|classed (?:as|with)|catalog(?:u)?ed (?:as|under)|call n(?:o|umber)|gift of"
    r"|reliée? avec|suite de|devient)\b"
    rf"(?![.: ]*{CAPTION}[. ]*[0-9])"
    rf"(?:\([^()]*(?:\)|$)|(?!{_KEYWORD}|\b(?:{INCOMPLETE})\b|, {CAPTION}[. ]*[0-9])"
    r"(?!(?<=[^\W\d]{3})\. )[^;()\[\]])*"
)
_SUCCESSOR = _phrase(r"\b(?:(?:continued|superseded|absorbed) by|merged|devient)\b(?:[^;.]*?\b([0-9]{4})\b)?")
_HARMLESS = _phrase(
    r"\b(?:not to circulate|non-?circulating|do(?:es)? not circulate|not for loan|may be"
    r"|do not add to this holding"
    r"|(?:for )?(?:in-?)?(?:library|building|room|reference) use(?: only)?|nicht (?:ausleihbar|entleihbar)"
    r"|präsenzbestand|(?-i:[A-Z])[a-z]+(?= copy [0-9])|exclue?s? du prêt"
    r"|(?:floor|room|shelf|level|range) [0-9]{1,3}"
    r"|[0-9]{1,2}(?:st|nd|rd|th) floor"
    rf"|(?:(?:restricted|limited) )?(?:to|for) (?:{_NAMES} )?(?:authorized )?"
    r"(?:users|patrons|affiliates|subscribers|community)(?: only)?"
    r"|full text|special collections|restricted access|access restricted|on[- ]campus(?: access)? only"
    r"|(?:print|microfilm) only|some (?:issues|volumes|vols\.?) (?=(?:are )?(?:in storage|shelved|stored))"
    rf"|(?:nombreuses|nbses|quelques|some|many|several|minor|coll\.) ?(?=(?:{_GAPS}|lacunaire)\b))"
    r"(?!(?<=\w)\w)"
)
_PERCENTAGE = re.compile(r"(?<![0-9])[0-9]{1,2}(?:[.,][0-9])? ?%")
_KEEPS = r"(?:retain(?:s|ed)?|keeps?|kept|conserv\w+)"
_RECENT_PARTS = rf"(?:{PERIOD}(?: issues)?|(?:\w+ )?(?:issue|volume|edition|number)s?\b)"
_RETENTION = _phrase(
    rf"\b{RECENT} {_RECENT_PARTS} (?:only\b(?! in\b| at\b)(?: {_KEEPS})?|{_KEEPS})|^{RECENT} {PERIOD}$"
    rf"|\b(?:{_KEEPS}(?: for| only| pendant| limitée à)*(?: {RECENT})?|only {RECENT}) {_RECENT_PARTS}"
    rf"(?: only| {_KEEPS})?"
    rf"|\b{_KEEPS} until (?:\w+ )?(?:replaced|superseded|received|arrives)(?: by)?"
    r"|\bnur (?:lfd\.|laufender) (?:jg\b\.?|jahrgang)|^[0-9]{1,2} dernières années$"
)
_RECENT_PERIOD = _phrase(rf"\b({RECENT}) {_RECENT_PARTS}(?: only(?= in\b| at\b))?")
_ENDED = _phrase(
    r"\b(?:cancell?ed|ceased(?: publication)?|discontinued|(?:no longer|not currently) received|abbestellt"
    r"|désabonnement)\b(?:(?: in| with| after| as of| with the last issue of)? ([0-9]{4})\b(?![-/:]))?"
)
_EMBARGO, _WINDOW = _phrase(EMBARGO), _phrase(WINDOW)
_SOME_EMBARGO = _phrase(r"\b(?:embargo(?:ed)?|moving wall)\b")
_DENIAL = _phrase(rf"\b(?:{_DENYING})\b")
_ONLY = _phrase(r"\b(?:only|nur|seulement)\b")
_CUT_SHORT = _phrase(r"only the first [0-9,]+ items are listed")
_WEB_ADDRESS = _phrase(r"\bhttps?://[!-~]+")
_COPY = _phrase(r"\b(?:c\.|cop\.|copy) ?[0-9]")
_EARLIER = _phrase(r"\b(?:earlier|previous|prior|older|back(?:files?)?|other)\b")
_LATER = _phrase(r"\b(?:current|currently|latest|recent|unbound|ungeb|later|other|to date)\b")
_OTHER_MATERIAL = _phrase(
    rf"(?P<with>(?:\b|(?=[&+])){any_word(CONJUNCTIONS)}[.:]? ?|w/|[0-9]; ?)?\b{any_word(OTHER_MATERIAL)}"
)
_WORD = re.compile(r"[^\W\d_]{2}|[欠缺=]")
_LONGEST_CACHED = 200


class ParsedNote(Struct, gc=False):
    """Shared through a cache: never change one that `read_note` has returned."""

    text: str = ""  # what stands before any word such as "lacks", without the phrases that were understood
    lacks: tuple[tuple[str, str], ...] = ()  # each such word, and the text that follows it
    walls: tuple[MovingWall, ...] = ()
    retention: MovingWall | None = None  # how long parts are kept, if it gives a time
    is_not_kept: bool = False
    last_sure_year: int | None = None  # of an open run that has stopped or lags; 0 if it does not say
    has_denial: bool = False  # "v.5 transferred", "No v.5"
    says_only: bool = False
    names_copy: bool = False
    has_later_parts: bool = False
    has_earlier_parts: bool = False
    has_unlisted_items: bool = False

    @property
    def named(self) -> ParsedStatement:
        return read_text(self.text)

    @property
    def has_unknown_words(self) -> bool:
        return self.named.has_unknown_words or any(
            read_text(text).has_unknown_words for _, text in self.lacks
        )

    @property
    def describes_other_material(self) -> bool:
        """Whether it only calls what it stands with an index or a supplement."""
        is_bare = not (self.lacks or self.tells_whereabouts or re.search("[0-9]", self.text))
        return is_bare and names_other_material(self.text)

    @property
    def tells_whereabouts(self) -> bool:
        """Whether it only says where, or in what form, the parts that it names are."""
        words = self.named.neutral_words
        is_placed = not words.isdisjoint(WHEREABOUTS) or "in" in words or "at" in words
        return is_placed and not (self.has_denial or self.named.says_incomplete)


def read_note(text: str) -> ParsedNote:
    if len(text) > LONGEST_TEXT:
        return ParsedNote(text)
    return _read_short(text) if len(text) < _LONGEST_CACHED else _read(text)


def _read(text: str) -> ParsedNote:
    text = " ".join(unicodedata.normalize("NFKC", re.sub(r"<br ?/?>", " ", text)).split())
    note = ParsedNote(text, names_copy=bool(_COPY.search(text)))
    # Most labels have nothing but numbers, captions and months.
    if not _WORD.search(text) or (read_text(text).is_understood and not _has_words(read_text(text))):
        return note

    def take(
        phrase: re.Pattern[str], leave: str | Callable[[re.Match[str]], str] = " "
    ) -> list[re.Match[str]]:
        if found := list(phrase.finditer(note.text)):
            note.text = " ".join(phrase.sub(leave, note.text).split())
        return found

    # A dash before a word ends a closed run. After one number, it may or may not open the run.
    take(_DASH_BEFORE_WORD, lambda found: f"{found[1]}; " if found[1] else " ? ")
    take(_ZDB_GAPS, _from_zdb_gaps)
    take(_WEB_ADDRESS)
    # An open run does not go on under a title that has a successor.
    ends = list(_SUCCESSOR.finditer(note.text))
    note.has_unlisted_items = bool(take(_CUT_SHORT))
    embargoes = take(_EMBARGO, lambda found: "-" if re.match("up |to |until ", found[0].lower()) else " ")
    note.walls = (
        *(read_wall(found[0], is_embargo=True) for found in embargoes),
        *(read_wall(found[0], is_embargo=False) for found in take(_WINDOW)),
    )
    years = [int(found[1]) - 1 if found[1] else 0 for found in (*ends, *take(_ENDED))]
    note.last_sure_year = 0 if take(_SOME_EMBARGO) and not embargoes else min(years, default=None)
    own_words = _OTHER_TITLE.sub(" ", note.text)
    note.has_later_parts, note.has_earlier_parts = (bool(one.search(own_words)) for one in (_LATER, _EARLIER))
    for found in take(_RETENTION):
        wall = read_wall(found[0].replace("dernières ", ""), is_embargo=False)
        note.is_not_kept, note.retention = True, wall if wall.years or wall.months or wall.days else None
    take(_OTHER_TITLE)
    take(_PERCENTAGE, " incomplete ")
    take(_PLACE, lambda found: f" {found[1] or found[2]} ")
    take(_HARMLESS)
    take(_RECENT_PERIOD)
    note.says_only = bool(take(_ONLY))
    note.text, *rest = _LACK_WORD.split(note.text)
    note.lacks = tuple(zip(rest[::2], (part.strip(" .;,[]()") for part in rest[1::2]), strict=True))
    note.has_denial = bool(take(_DENIAL))
    note.text = _without_empty_brackets(note.text, is_cut=bool(rest)) if note.text != text else text
    return note


_read_short = lru_cache(maxsize=4096)(_read)


def _has_words(reading: ParsedStatement) -> bool:
    return bool(reading.neutral_words or reading.says_incomplete)


def _without_empty_brackets(text: str, is_cut: bool) -> str:
    """Remove the brackets that stood around a phrase that was taken out."""
    text = re.sub(r"\[[ .]+\]|(?<![0-9])\([ .]+\)|<[ .]+>", " ", text).strip()
    return text.rstrip(" [(<") if is_cut else text


def _from_zdb_gaps(found: re.Match[str]) -> str:
    """Rewrite `[N=7]`, volumes that are not held, and `[L=9;14]`, volumes that have gaps."""
    parts = [re.sub(r"^(?=[0-9]{1,3}(?![0-9.]))", "v.", part.strip()) for part in found[2].split(";")]
    listed = "; ".join(re.sub(r"^(v\.[0-9]+),", r"\1:no.", part) for part in parts)
    return f" {'lacks' if found[1] == 'N' else 'except'} {listed} "


def lacking_parts(note: ParsedNote, scope: Sequence[Span]) -> list[Span] | None:
    """Return the parts that a note calls lacking, or None if it is not clear which they are.

    `scope` is the runs that the note stands with. A span that is not sure is only possibly lacking.
    """
    named = note.named
    lacking: list[Span] = []
    if not named.is_complete:
        return None
    for word, text in note.lacks:
        listed = read_text(text)
        if listed.has_other_material and listed.is_complete and not listed.spans:
            continue  # "lacks index"
        if listed.spans or not listed.is_complete:
            spans = _listed_parts(word, text, named, named.spans or scope)
        else:  # "v.5 missing"
            spans = _listed_parts(word, note.text, listed, scope)
            spans = (
                spans if spans is None or len(spans) == 1 or all(map(_is_one_part, spans)) else doubted(spans)
            )
        if spans is None:
            return None
        lacking += spans
    return lacking


def _is_one_part(span: Span) -> bool:
    return span.first == span.last


def _listed_parts(
    word: str, text: str, rest: ParsedStatement, scope: Sequence[Span]
) -> Sequence[Span] | None:
    """`rest` is what stands on the other side of the word."""
    listed = read_text(text)
    if not listed.is_complete or not listed.spans:
        return None
    first = listed.spans[0].first
    if not first.year and not re.search(rf"{CAPTION}|[°#第巻卷]", text.lower().partition(";")[0]):
        return None  # bare numbers might be volumes or issues
    if first.number and first.number[0] <= MOST_ISSUES_A_VOLUME and not first.volume:
        volumes = {point and point.volume for span in scope for point in (span.first, span.last)}
        if len(volumes) == 1 and (volume := scope[0].first.volume) and volume[0] == volume[1]:
            listed = read_text(f"v.{volume[0]} {text}")
        elif any(volumes) and not first.year:
            return None
    if not listed.is_complete or re.match(r"(?:pt|part)", text, re.IGNORECASE):
        return None  # "pt.2" may be a volume of a set, or a part of any volume
    words = (listed.neutral_words | rest.neutral_words) - _PLAIN_WORDS
    if words - _ISSUE_WORDS or rest.says_incomplete or rest.has_other_material or listed.has_other_material:
        return doubted(listed.spans)
    if _PLAINLY_LACKING.fullmatch(word) and not words:
        return listed.spans
    if not (_PLAINLY_LACKING.fullmatch(word) or _GAP_WORD.fullmatch(word)):
        return doubted(listed.spans)
    # "Missing issues v.3" and "Lacunes 1956-1968" name where the gaps are, unless they name issues.
    return [span if span.first.issue or span.first.number else doubted([span])[0] for span in listed.spans]


def split_asides(text: str) -> tuple[str, list[str]]:
    """Split `v.1-10 (lacks v.5), v.12` into a statement and its notes."""
    pieces = _ASIDE.split(text) if len(text) <= LONGEST_TEXT else [text]
    return " ".join(pieces[::3]), [
        one or other for one, other in zip(pieces[1::3], pieces[2::3], strict=True)
    ]


def names_other_material(label: str) -> bool:
    """Whether a piece's label calls it an index or a supplement, and not a volume bound with one."""
    found = _OTHER_MATERIAL.search(label)
    return bool(found and not found["with"])
