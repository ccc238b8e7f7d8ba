"""Reads the parameters of an OpenURL 0.1 or 1.0 (Z39.88 key/value form) as a citation to search for."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator

from msgspec import Struct

from onshelf import errors
from onshelf.errors import Problem, Refusal
from onshelf.holdings.serials.coverage import read_wanted
from onshelf.holdings.serials.vocabulary import DECEMBER, MONTH_CODES
from onshelf.marc import identifiers
from onshelf.marc.normal import normalize
from onshelf.model import WantedPart
from onshelf.query.checks import check, has_words, within
from onshelf.query.tree import Boolean, Index, Match, Operator, Query, Search, Term, combine
from onshelf.settings.limits import Limits

BAD_CITATION = Problem("The citation cannot be used", bib1=108, sru=10)

_SERIAL_GENRES = frozenset({"journal", "article", "issue", "preprint"})
_BOOK_GENRES = frozenset({"book", "bookitem", "report", "dissertation", "document"})
_MOST_NUMBERS = 8  # of one kind
_MOST_VOLUMES_OF_A_SET = 50  # a book's volume above this is its number in a series
# The identifiers that `rft_id` (1.0) and `id` (0.1) can carry, by the key that they stand for.
_IDENTIFIER = re.compile(
    r"(?:info:|urn:)?(?P<key>isbn|issn|oclcnum|lccn|doi|pmid)[/:](?P<value>.+)"
    r"|https?://(?:dx\.)?doi\.org/(?P<doi>.+)",
    re.IGNORECASE,
)
_OCLC_ACCESSION = re.compile(r"<accession number>\s*(\d+)\s*<")  # FirstSearch's private data
_YEAR = r"(?:1[5-9]|20)[0-9]{2}"
_ISO_DATE = re.compile(
    rf"({_YEAR})(?:[-/]([0-9]{{1,2}})[-/][0-9]{{1,2}}(?:T.*)?|([0-9]{{2}})(?:[0-9]{{2}})?)"
)
_YEAR_AND_MONTH = re.compile(rf"({_YEAR})[-/]([0-9]{{1,2}})")
_ARTICLE = re.compile(r"(?:the|an?|der|die|das|les?|la|el|los|las|il) +(?=\w)|l['’](?=\w)", re.IGNORECASE)


class Citation(Struct, frozen=True, kw_only=True):
    """What an OpenURL asks for. Run `searches` in order, and stop at the first that finds a title."""

    is_serial: bool
    title: str = ""  # of the journal or the book
    part_title: str = ""  # of the article or the chapter
    author: str = ""
    volume: str = ""
    issue: str = ""
    date: str = ""  # as given
    pages: str = ""
    doi: str = ""
    warnings: tuple[str, ...] = ()  # what was given but could not be used, as sentences
    searches: tuple[Search, ...] = ()  # checked, and with no members yet


class _Parameters:
    """The values that describe the cited item, by their key without its `rft.` prefix."""

    def __init__(self, pairs: Iterable[tuple[str, str]]) -> None:
        self._values: dict[str, list[str]] = {}
        # Where a link has both versions of a key, the 1.0 one comes first.
        for key, value in sorted(pairs, key=lambda pair: "rft" not in pair[0].lower()):
            # A link that was escaped for HTML twice arrives with "amp;" before each key.
            key = key.strip().lower().removeprefix("amp;").removeprefix("rft.")
            value = " ".join(normalize("NFC", value).split())
            if key in ("rft_id", "id") and (found := _IDENTIFIER.fullmatch(value)):
                key, value = (found["key"] or "doi").lower(), found["value"] or found["doi"]
            elif key in ("pid", "rft_dat") and (found := _OCLC_ACCESSION.search(value)):
                key, value = "oclcnum", found[1]
            if value:
                self._values.setdefault(key, []).append(value)

    def all(self, *keys: str) -> list[str]:
        return [value for key in keys for value in self._values.get(key, ())]

    def first(self, *keys: str) -> str:
        return next(iter(self.all(*keys)), "")


def read_openurl(parameters: Iterable[tuple[str, str]], limits: Limits) -> Citation:
    """Read decoded query parameters, ignoring those that do not describe the cited item. Raises Refusal."""
    given = _Parameters(parameters)
    warnings: list[str] = []
    issns = _numbers(given.all("issn", "eissn"), identifiers.issn, "ISSN", warnings)
    isbns = _numbers(given.all("isbn", "eisbn"), identifiers.isbn, "ISBN", warnings)
    oclcs = _numbers(given.all("oclcnum"), identifiers.oclc, "OCLC number", warnings)
    lccns = _numbers(given.all("lccn"), identifiers.lccn, "LCCN", warnings)
    is_serial = _is_serial(given, has_isbn=bool(isbns))
    title = (
        given.first("jtitle", "title", "stitle") if is_serial else given.first("btitle", "title", "jtitle")
    )
    part_title = given.first("atitle")
    if not (title or is_serial or given.first("genre").lower() == "bookitem"):
        title, part_title = part_title, ""  # some sources send a book's title as an article's

    in_serial = _part_of_serial(given, warnings) if is_serial or issns else None
    wanted = in_serial if is_serial else _part_of_set(given, is_in_series=bool(issns))
    by_number = [(Index.ISSN, issns, wanted), (Index.ISBN, isbns, None)] if is_serial else []
    by_number = by_number or [(Index.ISBN, isbns, wanted)]
    by_number += [(Index.OCLC, oclcs, wanted), (Index.LCCN, lccns, wanted)]
    searches = [Search(query=_any(index, found), wanted=part) for index, found, part in by_number if found]
    by_title = _serial_queries(title, given) if is_serial else _book_queries(title, given, bool(part_title))
    searches += [Search(query=query, wanted=wanted) for query in by_title]
    if issns and not is_serial and in_serial:
        # A library may hold the book only as a volume of its series.
        searches.append(Search(query=_any(Index.ISSN, issns), wanted=in_serial))
    if not searches:
        raise Refusal(BAD_CITATION, _why_unusable(given, warnings))
    for search in searches:
        check(search.query, limits)
    within(limits.query_characters, len(given.first("volume") + given.first("issue")), errors.QUERY_TOO_LONG)
    return Citation(
        is_serial=is_serial,
        title=title,
        part_title=part_title,
        author=", ".join(filter(None, (given.first("aulast"), given.first("aufirst", "auinit"))))
        or given.first("au", "aucorp", "creator"),
        volume=given.first("volume"),
        issue=given.first("issue"),
        date=given.first("date", "year"),
        pages=given.first("pages") or "-".join(filter(None, (given.first("spage"), given.first("epage")))),
        doi=given.first("doi"),
        warnings=tuple(warnings),
        searches=tuple(dict.fromkeys(searches)),
    )


def _is_serial(given: _Parameters, has_isbn: bool) -> bool:
    """Decide by the genre, then by the keys that were used, and last by the declared metadata format."""
    genre = given.first("genre").lower()
    has_issn = bool(given.all("issn", "eissn"))
    if genre in _BOOK_GENRES:
        # Some databases call everything a book, and then give only a journal's ISSN.
        return has_issn and not (has_isbn or given.first("btitle")) and bool(given.first("atitle", "jtitle"))
    if has_isbn or given.first("btitle"):
        return genre in _SERIAL_GENRES and has_issn
    if genre in _SERIAL_GENRES or has_issn or given.first("jtitle", "stitle", "issue"):
        return True
    return given.first("rft_val_fmt").lower().endswith(":journal") or bool(
        given.first("atitle") and given.first("volume")
    )


def _numbers(texts: list[str], normal: Callable[[str], str], name: str, warnings: list[str]) -> list[str]:
    numbers = []
    for text in texts:
        listed = [number for part in re.split(r"[\s,;|]+", text) if (number := normal(part))]
        found = listed or list(filter(None, [normal(text)]))
        if not found:
            warnings.append(f'"{text[:40]}" is not a valid {name}.')
        numbers += found
    return list(dict.fromkeys(numbers))[:_MOST_NUMBERS]


def _any(index: Index, numbers: list[str]) -> Query:
    return combine(Operator.OR, [Term(index, number) for number in numbers])


def _part_of_serial(given: _Parameters, warnings: list[str]) -> WantedPart | None:
    date = given.first("date", "year")
    year, month = read_date(f"{given.first('month')} {date}".strip() if len(date) == 4 else date)
    if date and not year:
        warnings.append(f'"{date[:40]}" is not a date such as 1998, 1998-05 or 1998-05-21.')
    # Databases send 0 for a volume or an issue that they do not know.
    volume, issue = (text if text.strip("0") else "" for text in map(given.first, ("volume", "issue")))
    part = WantedPart(volume=volume, issue=issue, year=year, month=month)
    if year and not month and _YEAR_AND_MONTH.fullmatch(date):
        warnings.append(f'"{date}" has no such month, so only its year is used.')
    for name, text in (("volume", volume), ("issue", issue)):
        if text and len(text) < 100 and not read_wanted(WantedPart(**{name: text})):
            warnings.append(
                f'"{text}" cannot be read as a number, so no library is certain to have that {name}.'
            )
    return part if part != WantedPart() else None


def _part_of_set(given: _Parameters, is_in_series: bool) -> WantedPart | None:
    volume = given.first("volume")
    is_of_set = volume.isdecimal() and len(volume) < 4 and 0 < int(volume) <= _MOST_VOLUMES_OF_A_SET
    return WantedPart(volume=volume) if is_of_set and not (is_in_series or given.first("series")) else None


def read_date(text: str) -> tuple[str, str]:
    """Return a citation's year and month, each empty if it is not given or could be read in two ways."""
    if found := _ISO_DATE.fullmatch(text):
        year, month = found[1], int(found[2] or found[3])
        # Databases fill in January 1 when they know only the year.
        is_filled_in = month == 1 and re.match(r"[0-9]{4}\D?0?1\D?0?1(?![0-9])", text)
        return year, str(month) if 1 <= month <= DECEMBER and not is_filled_in else ""
    if found := _YEAR_AND_MONTH.fullmatch(text):
        return found[1], str(int(found[2])) if 1 <= int(found[2]) <= DECEMBER else ""
    years = list(dict.fromkeys(re.findall(rf"(?<![0-9]){_YEAR}(?![0-9])", text)))
    months = {MONTH_CODES[word] for word in re.findall(r"[^\W\d_]+", text.lower()) if word in MONTH_CODES}
    if found := re.fullmatch(rf"(0?[1-9]|1[0-2])[-/ ]{_YEAR}", text):
        months = {int(found[1])}
    is_one_month = len(years) == len(months) == 1 and max(months) <= DECEMBER
    return "/".join(years[:2]), str(max(months)) if is_one_month else ""


def _spellings(title: str) -> Iterator[Query]:
    """Yield queries for the whole title, and then for the title without its subtitle or qualifier."""
    for text in dict.fromkeys((title, re.split(r" ?: | \(| / |[,.] [0-9]+(?:st|nd|rd|th|d) ed", title)[0])):
        # Catalogs file a title without its initial article, and cite it with one.
        forms = [text, text[found.end() :]] if (found := _ARTICLE.match(text)) else [text]
        forms += [form.replace(" & ", " and ") for form in forms]
        forms += [form.replace(" and ", " & ") for form in forms]
        if has_words(text):
            yield combine(Operator.OR, [Term(Index.TITLE, one, Match.EXACT) for one in dict.fromkeys(forms)])


def _serial_queries(title: str, given: _Parameters) -> Iterator[Query]:
    """Match whole titles only, since the holdings of "Journal of science" say nothing about "Science"."""
    for text in dict.fromkeys((title, given.first("stitle"))):
        for query in _spellings(text):
            yield Boolean(Operator.AND, query, Term(Index.FORMAT, "serial"))


def _book_queries(title: str, given: _Parameters, is_chapter: bool) -> Iterator[Query]:
    surname = given.first("aulast") or _surname(given.first("au", "creator")) or given.first("aucorp")
    if has_words(surname) and has_words(title):
        author = Term(Index.AUTHOR, surname)
        for query in (*_spellings(title), Term(Index.TITLE, title, Match.PHRASE)):
            yield Boolean(Operator.AND, query, author)
    # A chapter's author is seldom named in the record of the book.
    if is_chapter or not has_words(surname):
        yield from _spellings(title)


def _surname(name: str) -> str:
    """Return the surname of "Shelley, Mary", "Mary Shelley" or "Shelley MW"."""
    name = re.split(r",? et al\b|;| and | & ", name)[0]
    if "," in name:
        return name.partition(",")[0]
    words = [word for word in name.split() if not re.fullmatch(r"(?:[A-Z]\.?){1,3}|Jr\.?|Sr\.?", word)]
    return words[-1] if words else name


def _why_unusable(given: _Parameters, warnings: list[str]) -> str:
    if warnings:
        return f"{' '.join(warnings)} Correct it, or add the title of the journal or book"
    advice = "add an ISSN or ISBN, or the title of the journal or book"
    if given.first("url_ctx_val", "url_ctx_ref", "rft_ref"):
        return "it is sent as XML or by reference; send it as keys and values, such as rft.issn=0028-0836"
    if given.first("doi", "pmid"):
        return f"Onshelf does not look up a DOI or a PubMed id; {advice}"
    if given.first("atitle"):
        return f"it names an article or chapter, but not where it appeared; {advice}"
    return f"it names nothing to search for; {advice}"
