"""Takes out of a statement's tokens everything that is not its own enumeration and chronology.

That is neutral words, reel numbers, and the supplements and indexes that it names beside its volumes.
"""

from itertools import pairwise

from msgspec import Struct, field
from msgspec.structs import replace

from onshelf.holdings.serials.chronology import read_chronology
from onshelf.holdings.serials.tokens import TextToken, TokenKind, Tokens
from onshelf.holdings.serials.vocabulary import COMPANIONS, Level

_COMMA, _SEMICOLON = (TextToken(TokenKind.MARK, mark) for mark in ",;")
_INCOMPLETE = TextToken(TokenKind.INCOMPLETE, "")
_PART = TextToken(TokenKind.NUMBER, "", (0, 0), Level.PART)
_NAMES_PARTS = (TokenKind.NUMBER, TokenKind.YEAR, TokenKind.MONTH, TokenKind.SERIES)
_EDITIONS = ("ed", "edition", "aufl")
_LONGEST_CLAUSE = 60  # tokens


class BasicTokens(Struct):
    tokens: list[TextToken] = field(default_factory=list)
    neutral_words: set[str] = field(default_factory=set)
    has_unknown_words: bool = False
    has_other_material: bool = False
    has_unplaced_pieces: bool = False  # it names reels, but not what is on them


def basic_tokens(tokens: list[TextToken]) -> BasicTokens:
    found = BasicTokens()
    kept = []
    has_volumes = any(token.level is Level.VOLUME and token.caption not in _EDITIONS for token in tokens)
    for at, token in enumerate(tokens):
        if token.kind is TokenKind.NEUTRAL:
            found.neutral_words.add(token.text)
            found.has_unknown_words |= _is_count(tokens, at - 1) and token.text not in ("in", "at", "on")
        elif token.kind is TokenKind.UNKNOWN:
            found.has_unknown_words = True
        elif token.caption not in _EDITIONS or not has_volumes:  # "v.2, 3rd ed." does not name volume 3
            kept.append(token)
    # Beside words, a number without a caption may mean anything: "shelf 12".
    if found.neutral_words and all(token.is_bare_number for token in kept if token.kind in _NAMES_PARTS):
        found.has_unknown_words |= any(token.is_bare_number for token in kept)
    _BasicFilter(Tokens(kept), found).run()
    if all(token.kind not in _NAMES_PARTS for token in found.tokens):
        found.tokens = [token for token in found.tokens if token.kind is TokenKind.INCOMPLETE]
    return found


def _is_spelt_out(clause: list[TextToken]) -> bool:
    """Whether it is a range that repeats its caption, as a statement's would and a label's would not."""
    return any(one.is_mark("-") and other.level is Level.VOLUME for one, other in pairwise(clause))


def _is_count(tokens: list[TextToken], at: int) -> bool:
    """Whether a number stands alone before a word, and so may count it: "12 volumes"."""
    return at >= 0 and tokens[at].is_bare_number and (at == 0 or tokens[at - 1].is_mark(",;("))


class _BasicFilter:
    def __init__(self, tokens: Tokens, found: BasicTokens) -> None:
        self.tokens, self.found, self.kept = tokens, found, found.tokens

    def run(self) -> None:
        tokens = self.tokens
        while tokens:
            token = tokens.take()
            if token.kind is TokenKind.CARRIER:
                self._carrier(token)
            elif token.kind is TokenKind.OTHER_MATERIAL:
                self._other_material(token)
            elif token.kind is not TokenKind.CONJUNCTION:
                self._keep(token)
            elif self._is_accompanying():
                self._accompanying_material()
            elif tokens[0].kind in _NAMES_PARTS:
                self._keep(_COMMA)

    def _keep(self, token: TextToken) -> None:
        """Keep a token, but not the punctuation around words that were taken out."""
        kept = self.kept
        if token.is_mark(")"):
            while kept and kept[-1].is_mark(",;:"):
                kept.pop()
            if kept and kept[-1].is_mark("("):
                kept.pop()
                return
        if token.is_mark(",;") and kept and kept[-1].is_mark(",:"):
            kept.pop()
        if not (token.is_mark(",;:") and (not kept or kept[-1].is_mark(",;:("))):
            kept.append(token)

    def _clause_start(self) -> int:
        """Return where the run that is being read began."""
        for at in range(len(self.kept) - 1, -1, -1):
            if len(self.kept) - at > _LONGEST_CLAUSE:
                return at
            following = self.kept[at + 1 : at + 2]
            if self.kept[at].is_mark(";") or (
                self.kept[at].is_mark(",") and following and following[0].level is Level.VOLUME
            ):
                return at + 1
        return 0

    def _carrier(self, token: TextToken) -> None:
        tokens = self.tokens
        if self.kept and not self.kept[-1].is_mark(";-") and not tokens[0].is_mark("(:="):
            if token.level:
                self._keep(_PART)  # "v.5, reel 2" is some of volume 5
            return
        tokens.skip(":=")
        self.found.has_unplaced_pieces |= tokens[int(tokens[0].is_mark("("))].kind not in _NAMES_PARTS

    def _is_accompanying(self) -> bool:
        """Pass the words of `+ index` or `+ 2 supplements`, if they are next."""
        tokens = self.tokens
        ahead = int(tokens[0].is_mark(":") or tokens[0].is_bare_number)
        if tokens[ahead].kind is not TokenKind.OTHER_MATERIAL:
            return False
        tokens.at += ahead + 1
        self.found.has_other_material = True
        return True

    def _accompanying_material(self) -> None:
        """Drop the numbers of what is bound in. A date after it is the volume's: `v.12 & suppl. 1988`."""
        tokens = self.tokens
        tokens.skip(":")
        if tokens[0].level is Level.VOLUME or tokens[0].kind is TokenKind.SERIES:
            self._skip_clause()
            return
        while self._is_own_number(tokens[0]) or (tokens[0].is_mark("-") and self._is_own_number(tokens[1])):
            tokens.at += 1
        start = tokens.at
        dates = read_chronology(tokens)
        is_dated = any(token.kind is TokenKind.YEAR for token in self.kept[self._clause_start() :])
        last = dates[-1].last if dates else None
        if last and (last.month or (last.year == dates[0].first.year and not is_dated)):
            tokens.at = start

    @staticmethod
    def _is_own_number(token: TextToken) -> bool:
        return token.kind is TokenKind.NUMBER and token.level is not Level.VOLUME

    def _other_material(self, word: TextToken) -> None:
        """Drop a run that is itself a supplement or an index: `Index v.1-30`, `v.30 suppl.`."""
        tokens, kept = self.tokens, self.kept
        self.found.has_other_material = True
        following = tokens[int(tokens[0].is_mark(":,("))]
        has_numbers = following.kind in _NAMES_PARTS
        if len(kept) > 1 and kept[-1].is_bare_number and kept[-2].is_mark("(") and tokens.skip(")"):
            del kept[-2:]  # "(10 supplements)"
        elif len(kept) > 1 and kept[-1].is_mark("(") and following.level is Level.VOLUME:
            kept.pop()  # "(index in v.10)"
            while tokens and not tokens.take().is_mark(")"):
                pass
        elif not kept or kept[-1].is_mark(",;"):
            if kept and not has_numbers and not _is_spelt_out(kept[self._clause_start() :]):
                kept[-1] = _INCOMPLETE  # "v.1-20, index" may be the index of those volumes, or come with them
            self._skip_clause(may_continue=True)
        elif word.text in COMPANIONS:
            self._keep(_PART)
        else:
            if following.level is not Level.VOLUME:
                self._drop_run_before(has_numbers)
            self._skip_clause(may_continue=False)

    def _drop_run_before(self, has_numbers: bool) -> None:
        """Drop the run that the word describes. Where it may describe only the last part, doubt the run."""
        kept, start = self.kept, self._clause_start()
        pairs = list(pairwise(kept[start:]))
        is_spelt_out = _is_spelt_out(kept[start:])
        is_list = any(one.is_mark(",") and not other.level for one, other in pairs)
        is_range = any(one.is_mark("-") for one, _ in pairs)
        has_lower_levels = any(other.level is Level.ISSUE for _, other in pairs)
        is_numbered_apart = (
            has_numbers and self.tokens[0].kind is not TokenKind.YEAR and not self.tokens[0].is_mark("(")
        )
        # A word after a volume's date may name what is bound with it: v.328 (May-June 1993) Index.
        follows_date = len(kept) > start + 1 and (kept[-1].kind is TokenKind.YEAR or kept[-1].is_mark(")"))
        if follows_date and (
            has_numbers or not is_range or any(one.kind is TokenKind.MONTH for one in kept[start:])
        ):
            kept.append(_INCOMPLETE)
        elif is_spelt_out and kept[-1].is_mark(":"):
            kept[-1] = _PART  # the run ends at a supplement: v.1-v.10:suppl.2
        elif (
            is_spelt_out
            or is_list
            or (is_range and not kept[-1].is_mark(":") and (has_lower_levels or is_numbered_apart))
        ):
            kept.append(_INCOMPLETE)
        else:
            del kept[start:]

    def _skip_clause(self, may_continue: bool = False) -> None:
        """Pass everything up to a semicolon, or up to a volume's caption after a comma or a conjunction.

        `may_continue` says that the runs after it may be more of the same: `Index v.1-10; v.11-20`.
        """
        tokens = self.tokens
        tokens.skip(",:")
        while tokens and not tokens[0].is_mark(";"):
            is_joined = tokens[0].kind is TokenKind.CONJUNCTION
            if (is_joined or tokens[0].is_mark(",")) and tokens[1].level is Level.VOLUME:
                may_continue |= is_joined
                break
            tokens.at += 1
        if tokens:
            tokens.at += 1
            self._keep(_SEMICOLON)
        if may_continue and not tokens[0].is_bracketed:
            tokens.tokens[tokens.at :] = [
                replace(one, is_bracketed=True) for one in tokens.tokens[tokens.at :]
            ]
