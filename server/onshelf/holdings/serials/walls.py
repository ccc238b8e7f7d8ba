"""Embargoes and moving walls: coverage whose start or end moves with today's date."""

import re
from datetime import date, timedelta

from msgspec import Struct

from onshelf.holdings.serials.spans import ENDLESS, Bounds, month_number

_NUMBER_WORDS = "one|two|three|four|five|six|seven|eight|nine|ten|eleven|twelve"
_COUNT = rf"(?:[0-9]{{1,4}}|{_NUMBER_WORDS})"
_UNITS = {"y": "years?|yrs?|ans?|années?|jahre", "m": "months?|mos?|mois|monate", "w": "weeks?", "d": "days?"}
_UNIT = rf"(?:calendar )?(?:{'|'.join(_UNITS.values())})\b(?:\(s\)|\.)?"
PERIOD = rf"(?:(?:{_COUNT}[ -]?)?{_UNIT}(?: (?:and )?{_COUNT} {_UNIT})?)"
RECENT = r"(?:the )?(?:most recent|current|latest|last|recent|past)"
_DELAY = r"(?:embargo|moving wall|delay|lag)"

EMBARGO = (
    rf"\b{RECENT} {PERIOD} ?(?:is |are )?(?:not available|unavailable|embargoed|excluded)"
    rf"|\b(?:except(?: for)?|excluding|excludes|all but) {RECENT} {PERIOD}"
    rf"|\b(?={_COUNT}){PERIOD} {_DELAY}|\b{_DELAY}(?: of| period)?:? (?={_COUNT}){PERIOD}"
    rf"|(?:(?<=-)|(?<=- )|\b(?:up to|to|until) )(?={_COUNT}){PERIOD} ago\b"
)
WINDOW = rf"\bmost recent {PERIOD} ?available|\brolling {PERIOD}(?: window)?|\b(?={_COUNT}){PERIOD} rolling"

_AMOUNT = re.compile(rf"(?:\b({_COUNT})[ -]?|\b)(?:calendar )?({'|'.join(_UNITS.values())})\b")


class MovingWall(Struct, frozen=True):
    """A length of time back from today. An embargo withholds that time, and a window offers only that."""

    is_embargo: bool
    years: int = 0
    months: int = 0
    days: int = 0
    is_calendar: bool = False  # it counts calendar years, the current one included
    spares_current_year: bool = False  # an archive's "moving wall" may count only finished years

    def months_covered(self, today: date) -> Bounds:
        """Where it is not clear how the time is counted, the months that differ are only possibly covered."""
        earliest = latest = month_number(today - timedelta(self.days)) - 12 * self.years - self.months
        if self.years and not (self.months or self.days):
            latest = 12 * (today.year - self.years) + 11
            if self.is_calendar:
                earliest = latest + 1
            elif self.spares_current_year:
                earliest = latest - 11
        # The wall stands somewhere from the start of the month `earliest` to the end of `latest`.
        if self.is_embargo:
            return Bounds((0, latest), (0, earliest - 1))
        return Bounds((earliest, ENDLESS), (latest + 1, ENDLESS))


def read_wall(phrase: str, is_embargo: bool) -> MovingWall:
    """Read a phrase that has a PERIOD in it."""
    phrase = phrase.lower()
    amounts = dict.fromkeys(_UNITS, 0)
    for count, word in _AMOUNT.findall(phrase):
        unit = next(unit for unit, words in _UNITS.items() if re.fullmatch(words, word))
        amounts[unit] += _NUMBER_WORDS.split("|").index(count) + 1 if count.isalpha() else int(count or 1)
    return MovingWall(
        is_embargo,
        years=amounts["y"],
        months=amounts["m"],
        days=amounts["d"] + 7 * amounts["w"],
        is_calendar="calendar" in phrase,
        spares_current_year="wall" in phrase,
    )
