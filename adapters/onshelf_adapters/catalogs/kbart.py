"""A member's KBART files. Each row becomes a brief MARC record of an online title, with one holding.

The print identifier goes into 776, so the record matches the member's own record of the online title and
is found from the print title as another format. The coverage goes into an 866, as a statement.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from datetime import date
from hashlib import blake2b
from pathlib import Path

from onshelf.errors import OperatorError
from onshelf.files import files_under
from onshelf.files.kbart import TITLE, is_unicode, read_kbart
from onshelf.holdings.links import ONLINE
from onshelf.holdings.serials.textual import read_text
from onshelf.holdings.serials.vocabulary import MONTH_NAMES
from onshelf.marc import identifiers
from onshelf.marc.normal import normalize
from onshelf.marc.record import Field, Record
from onshelf.settings.section import Section
from onshelf.union.load.feed import FileFeed, HarvestedRecord, LoadInput

_YEAR = r"(?:1[5-9]|20)[0-9]{2}"
_DATE = re.compile(rf"({_YEAR})(?:\.0|[-/]?([0-9]{{1,2}})(?:[-/]?([0-9]{{1,2}})(?:[T ][0-9:.+Z ]+)?)?)?")
_NUMBER = re.compile(r"([0-9]{1,6})(?:\.0|[-/]([0-9]{1,6}))?")
_WALL = re.compile(r"([PR])([0-9]{1,4})([DMY])")
_WALL_UNITS = {"D": "day(s)", "M": "month(s)", "Y": "calendar year(s)"}
_STILL_RUNNING = ("present", "current", "ongoing")
_NOT_ONLINE_TEXT = re.compile(r"abstracts?|index(?:ed|ing)?|citations?|print")
_FULL_TEXT = re.compile(r"(?:full[ -]?text|e-?book|volltext)?\.?")
_IDENTIFYING = "print_identifier", "online_identifier", "title_url", "date_first_issue_online"
_NOT_UNICODE = "the file is not UTF-8 and was read as Windows-1252; if titles look wrong, save it as UTF-8"
_LONGEST_CELL = 2000
_CONTROLS = re.compile(r"[\s\x00-\x1f\x7f]+")


class KbartSettings(Section, frozen=True, kw_only=True):
    files: tuple[Path, ...]  # title lists, or folders of them


class KbartFiles(FileFeed):
    Settings = KbartSettings
    settings: KbartSettings

    def deliver(self, bookmark: str) -> LoadInput:
        return LoadInput(harvested_records=self._records())

    def probe(self) -> str:
        count = 0
        problems: list[str] = []
        for each in self._records():
            count += 1
            problems += filter(None, (each.fault and f"{each.label}: {each.fault}", each.warning))
        faulty = f", {len(problems):,} of them faulty, such as {problems[0]}" if problems else ""
        return f"{count:,} KBART row{'s' * (count != 1)}{faulty}"

    def _records(self) -> Iterator[HarvestedRecord]:
        ids: Counter[str] = Counter()
        try:
            for path in (file for each in self.settings.files for file in files_under(each)):
                yield from self._records_in(path, ids)
        except OSError as error:
            raise OperatorError(f"cannot read {error.filename}: {error.strerror}") from None

    def _records_in(self, path: Path, ids: Counter[str]) -> Iterator[HarvestedRecord]:
        line = 0
        try:
            encoding_problem = "" if is_unicode(path) else _NOT_UNICODE
            for line, cells, extra in read_kbart(path):
                place, row = f"{path.name} line {line}", _Row(cells)
                if extra:
                    yield HarvestedRecord(place, fault="it has more cells than there are headings")
                elif not row[TITLE]:
                    yield HarvestedRecord(place, fault=f"its {TITLE} is empty")
                elif not any(row[name] for name in _IDENTIFYING):
                    yield HarvestedRecord(place, fault="it has no identifier, title_url or first date")
                elif not _NOT_ONLINE_TEXT.fullmatch(row["coverage_depth"].lower()):
                    ids[row.key] += 1
                    record = row.record(f"kbart-{row.key}" + (f"-{ids[row.key]}" if ids[row.key] > 1 else ""))
                    if encoding_problem and not row[TITLE].isascii():
                        row.problems.append(encoding_problem)
                        encoding_problem = ""
                    warning = f"{place}: {'; '.join(row.problems)}" if row.problems else ""
                    yield HarvestedRecord(record.id, (record,), warning=warning)
        except ValueError as error:
            raise OperatorError(f"{path}: {error}") from None
        if not line:
            raise OperatorError(f"{path}: it has KBART headings, but no rows")


class _Row:
    """One row. What cannot be read is named in `problems`, and the rest is still used."""

    def __init__(self, cells: dict[str, str]) -> None:
        self._cells = cells
        self.problems: list[str] = []
        self._unread: list[str] = []
        # The end of the coverage is left out, so that a title keeps its id as its run grows.
        names = TITLE, *_IDENTIFYING
        self.key = blake2b("\t".join(self[name] for name in names).encode(), digest_size=8).hexdigest()

    def __getitem__(self, name: str) -> str:
        text = _CONTROLS.sub(" ", self._cells.get(name, "")[:_LONGEST_CELL]).strip()
        return text if name == TITLE else normalize("NFKC", text)

    def record(self, id: str) -> Record:
        online, printed = self._identifier("online_identifier"), self._identifier("print_identifier")
        kind = self["publication_type"].lower()
        is_book = kind == "monograph" or (
            kind != "serial" and any(len(one) == 13 for one in (online, printed))
        )
        year = self._book_year() if is_book else ""
        dates = f"s{year}    " if year else "nuuuuuuuu" if is_book else "uuuuuuuuu"
        printed = "" if printed == online else printed
        title = self[TITLE]
        article = re.match(r"(?:The|An?) (?=\w)", title)
        fields: list[tuple[str, str, list[tuple[str, str]]]] = [
            ("020" if len(online) == 13 else "022", "  ", [("a", online)]),
            ("100", "1 ", [("a", self["first_author"] if is_book else "")]),
            ("245", f"0{article.end() if article else 0}", [("a", title), ("n", self["monograph_volume"])]),
            ("250", "  ", [("a", self["monograph_edition"])]),
            ("264", " 1", [("b", self["publisher_name"]), ("c", year)]),
            ("700", "1 ", [("a", self["first_editor"] if is_book else "")]),
            (
                "776",
                "08",
                [("i", printed and "Print version:"), ("z" if len(printed) == 13 else "x", printed)],
            ),
            ("852", "  ", [("b", ONLINE), *(("z", note) for note in self._notes() if is_book)]),
            ("856", "40", self._link()),
            ("866", "41", [] if is_book else self._coverage()),
        ]
        filled = (
            (tag, marks, [(code, text) for code, text in pairs if text]) for tag, marks, pairs in fields
        )
        return Record.of(
            f"00000na{'m' if is_book else 's'} a22000003  4500",
            [
                Field("001", id),
                Field("008", f"      {dates}xx      o           und d"),
                *(Field.of(tag, marks, pairs) for tag, marks, pairs in filled if pairs),
            ],
        )

    def _identifier(self, name: str) -> str:
        text = self[name]
        # A spreadsheet drops the leading zeros of an ISSN that has no hyphen.
        number = identifiers.isbn(text) or identifiers.issn(text.zfill(8) if 5 <= len(text) < 8 else text)
        if text and not number:
            self.problems.append(f'{name} "{text}" is not a valid ISSN or ISBN, and was left out')
        return number

    def _book_year(self) -> str:
        names = "date_monograph_published_print", "date_monograph_published_online", "date_first_issue_online"
        return next((found[0] for name in names if (found := re.search(_YEAR, self[name]))), "")

    def _link(self) -> list[tuple[str, str]]:
        url = self["title_url"]
        if url and not re.match("(?:https?|ftp)://", url, re.IGNORECASE):
            self.problems.append(f'title_url "{url}" is not a web address, and was left out')
            return []
        return [("u", url), ("z", "Free access" if url and self["access_type"].upper() == "F" else "")]

    def _notes(self) -> list[str]:
        depth = "" if _FULL_TEXT.fullmatch(self["coverage_depth"].lower()) else self["coverage_depth"]
        return list(dict.fromkeys(filter(None, (depth.capitalize(), self["coverage_notes"], self["notes"]))))

    def _coverage(self) -> list[tuple[str, str]]:
        first, last = self._end("first"), self._end("last")
        run = _run(first, last)
        if any(first) and any(last) and not self._unread and not read_text(run).spans:
            by_date = _run(("", first[1]), ("", last[1]))
            if first[1] and last[1] and read_text(by_date).spans:
                run = by_date  # the numbering started again on the way
            else:
                self._cannot_read(f"its coverage ends before it begins: {run}")
        first_note, *notes = [*filter(None, [run]), *self._walls(), *self._notes(), *self._unread] or [""]
        return [("a", first_note), *(("z", note) for note in notes)]

    def _cannot_read(self, problem: str) -> None:
        """The note is one that the reader of statements does not know, so every answer is "possibly"."""
        self.problems.append(f"{problem}, so its coverage is uncertain")
        self._unread = ["The coverage in the title list is faulty."]

    def _end(self, end: str) -> tuple[str, str]:
        """Return the enumeration and the chronology of the first or the last issue: v.5:no.2, 1990:Mar."""
        names = f"num_{end}_vol_online", f"num_{end}_issue_online"
        volume, issue = map(self._number, names)
        if any(self[name].strip("0") and not self._number(name) for name in names):
            volume = issue = ""  # either would mean something else without the other
        numbers = ":".join(filter(None, (volume and f"v.{volume}", issue and f"no.{issue}")))
        when = self._date(f"date_{end}_issue_online", is_first_issue=issue in ("", "1"))
        return numbers, when

    def _number(self, name: str) -> str:
        """Return nothing for a number such as "Suppl. 1", which the standard allows."""
        found = _NUMBER.fullmatch(self[name])
        return "/".join(str(int(one)) for one in found.groups() if one) if found and int(found[1]) else ""

    def _date(self, name: str, is_first_issue: bool) -> str:
        text = self[name]
        if not text or ("last" in name and text.lower() in _STILL_RUNNING):
            return ""
        if found := _DATE.fullmatch(text):
            year, month, day = (int(one or 0) for one in found.groups())
            # Providers fill in the first day, or January 1, where they know only the month or the year.
            if not month or ((month, day) == (1, 1) and not is_first_issue):
                return str(year)
            if _is_date(year, month, day or 1):
                return f"{year}:{MONTH_NAMES[month]}" + (f":{day}" if day > 1 else "")
        elif _is_written_date(text):
            return text  # a spreadsheet's 3/4/1997 counts only as some time in 1997
        self._cannot_read(f'{name} "{text}" is not a date such as 1997, 1997-03 or 1997-03-21')
        return ""

    def _walls(self) -> list[str]:
        text = self["embargo_info"]
        walls = [_WALL.fullmatch(one) for one in re.split(r"[;, ]+", text.upper()) if one]
        if not all(walls):
            self._cannot_read(f'embargo_info "{text}" is not an embargo such as P1Y, R180D or R10Y;P30D')
        return [
            f"Most recent {int(wall[2])} {_WALL_UNITS[wall[3]]} {'not ' * (wall[1] == 'P')}available."
            for wall in walls
            if wall and int(wall[2])
        ]


def _run(first: tuple[str, str], last: tuple[str, str]) -> str:
    """Write a run as a statement would. A date has parentheses if any enumeration stands before it."""
    start = f"{first[0]}({first[1]})" if all(first) else "".join(first)
    end = f"{last[0]}({last[1]})" if last[1] and (first[0] or last[0]) else "".join(last)
    return f"{start}-{end}" if start or end else ""


def _is_written_date(text: str) -> bool:
    reading = read_text(text)
    if not reading.is_understood or len(reading.spans) != 1:
        return False
    return bool(reading.spans[0].first.year) and reading.spans[0].first == reading.spans[0].last


def _is_date(year: int, month: int, day: int) -> bool:
    try:
        date(year, month, day)
    except ValueError:
        return False
    return True
