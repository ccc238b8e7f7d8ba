"""The words of enumeration and chronology, in the languages that catalogs commonly use."""

from enum import IntEnum, auto


class Level(IntEnum):
    """What a caption counts. Levels key many dictionaries, and a plain Enum is slow to hash."""

    SERIES = auto()
    VOLUME = auto()
    ISSUE = auto()
    PART = auto()  # a division of a volume or issue, or a volume of a set
    CARRIER = auto()  # reels and boxes, whose numbers say nothing of the volumes in them
    YEAR = auto()
    MONTH = auto()  # or season
    DAY = auto()


DATE_LEVELS = (Level.YEAR, Level.MONTH, Level.DAY)

_CAPTIONS = {
    Level.SERIES: "ser series serie série sér seria folge reihe",
    Level.VOLUME: """v vv vol vols volume volumes volumen bd bde band bände t tom tome tomo tomus tomes
        jahrg jg jahrgang jaarg jrg årg årgång an ann anno année annee año ano anul roč ročník rocznik rok
        god évf knj kn köt sv deel dl cilt ed edition aufl juzʼ том т год""",
    Level.ISSUE: """n no nos nr nro nrs num núm number numbers numero número numéro nº iss issue issues
        heft hefte hft h häfte fasc fascicle vyp č čís broj br sz zesz afl № вып""",
    Level.PART: "pt pts part parts parte partie teil tl abt sect section bk book lfg livr",
    Level.CARRIER: "reel reels fiche fiches microfiche box boxes disc discs disk cassette folder",
    Level.YEAR: "year years yr yearyear jahr fy fiscalyear",
    Level.MONTH: "month months mo mon season seasons",
    Level.DAY: "day days",
}
LEVELS = {word: level for level, words in _CAPTIONS.items() for word in words.split()}

JANUARY, DECEMBER, SPRING, WINTER = 1, 12, 21, 24

# The first spelling is the one displayed.
_MONTHS = {
    1: "Jan. january janv janvier januar jän enero ene genn gennaio janeiro januari",
    2: "Feb. february febr févr fév fevr février februar febrero febbr febbraio fev fevereiro februari",
    3: "Mar. march mars märz mär marzo março maart mrt",
    4: "Apr. april avr avril abr abril aprile",
    5: "May mai mayo magg maggio maio mei maj",
    6: "June jun juin juni junio giugno junho",
    7: "July jul juil juill juillet juli julio luglio julho",
    8: "Aug. august août aout agosto ago augustus",
    9: "Sept. sep september septembre septiembre sett settembre setembro",
    10: "Oct. october octobre okt oktober octubre ott ottobre outubro",
    11: "Nov. november novembre noviembre novembro",
    12: "Dec. december déc décembre dez dezember dic diciembre dicembre dezembro",
    21: "Spring spr printemps frühling frühjahr primavera",
    22: "Summer sum summ été sommer verano estate",
    23: "Autumn aut fall automne herbst otoño autunno",
    24: "Winter win wint hiver invierno inverno",
}
MONTH_NAMES = {code: words.split()[0] for code, words in _MONTHS.items()}
MONTH_CODES = {word.rstrip("."): code for code, words in _MONTHS.items() for word in words.lower().split()}


def level_of(caption: str) -> Level | None:
    return LEVELS.get("".join(filter(str.isalpha, caption.lower())))
