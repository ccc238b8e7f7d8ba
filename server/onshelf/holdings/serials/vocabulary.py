"""The words that statements and labels use, in the languages that catalogs commonly use."""

from enum import IntEnum, auto


class Level(IntEnum):
    """What a caption counts. Levels key many dictionaries, and a plain Enum is slow to hash."""

    SERIES = auto()
    VOLUME = auto()
    ISSUE = auto()
    PART = auto()  # a division of a volume or issue, or a volume of a set
    PAGE = auto()
    CARRIER = auto()  # reels and boxes, whose numbers say nothing of the volumes in them
    YEAR = auto()
    MONTH = auto()  # or season
    DAY = auto()


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


DATE_LEVELS = (Level.YEAR, Level.MONTH, Level.DAY)

_CAPTIONS = {
    Level.SERIES: "ser series serie série sér seria folge reihe",
    Level.VOLUME: """v vv vol vols volume volumes volumen bd bde band bände t tom tome tomo tomus tomes tomos
        jahrg jg jahrgang jaarg jaargang jrg årg årgang årgång aarg an ann anno année annee annata año ano
        anul roč ročník roc rocznik rok god godina godište letnik évf knj kn köt sv deel dl cilt yıl
        vsk vuosikerta ed edition aufl juzʼ jild mujallad sanah shanah kerekh etos tomos juan kan maki
        том т год рік""",
    Level.ISSUE: """n no nos nr nro nrs num núm number numbers numero número numéro numéros nummer iss issue
        issues heft hefte hft h häfte fasc fascicle fascicolo fascicule vyp č čís číslo broj br sz szám zesz
        zeszyt afl št sayı sayi adad shumārah gilyon teuch qi gō ho вып""",
    Level.PART: """pt pts ptie part parts parte partie pars teil teilbd halbbd tl abt sec sect section bk book
        lfg livr kısım cz ch ч""",
    Level.PAGE: "p pp page pages s col cols sp",
    Level.CARRIER: """reel reels r roll rolls fiche fiches microfiche microfiches box boxes disc discs disk
        cassette folder""",
    Level.YEAR: "year years yr yearyear jahr fy fiscalyear",
    Level.MONTH: "month months mo mon season seasons",
    Level.DAY: "day days",
}
LEVELS = {word: level for level, words in _CAPTIONS.items() for word in words.split()}

JANUARY, DECEMBER, SPRING, WINTER = 1, 12, 21, 24

# The first spelling is the one displayed.
_MONTHS = {
    1: "Jan. january janv janvier januar jän enero ene gen genn gennaio janeiro januari ja",
    2: "Feb. february febr févr fév fevr février februar febrero febbr febbraio fev fevereiro februari",
    3: "Mar. march mars märz mär mrz mr marzo março maart mrt",
    4: "Apr. april avr avril abr abril aprile ap",
    5: "May mai mayo mag magg maggio maio mei maj my",
    6: "June jun juin juni junio giugno junho je giu",
    7: "July jul juil juill juillet juli julio luglio julho jl jy lug",
    8: "Aug. august août aout aoû aou ag agosto ago augustus",
    9: "Sept. sep september septembre septiembre sett settembre setembro",
    10: "Oct. october octobre okt oktober octubre ott ottobre outubro",
    11: "Nov. november novembre noviembre novembro",
    12: "Dec. december déc décembre dez dezember dic diciembre dicembre dezembro",
    21: "Spring spr printemps frühling frühjahr primavera",
    22: "Summer sum summ été ete sommer verano estate",
    23: "Autumn aut fall fal automne herbst otoño autunno",
    24: "Winter win wint hiver invierno inverno",
}
MONTH_NAMES = {code: words.split()[0] for code, words in _MONTHS.items()}
MONTH_CODES = {word.rstrip("."): code for code, words in _MONTHS.items() for word in words.lower().split()}


# Words for what may be a part of a volume, or may only come with it.
COMPANIONS = word_set(
    """appendix append app addendum addenda guide guides atlas map maps plates table tables booklet errata
    text cd cd-rom dvd sonderh sonderheft sonderhefte"""
)
# Words for material that is not the title's own volumes.
OTHER_MATERIAL = COMPANIONS | word_set(
    """index indexes indices ind indice índice register reg registerband gesamtregister sup supp suppl
    suppls supplement supplements supplément suppléments supplemento suplemento supl beiheft beihefte
    beih beilage beilagen beil hs hors-série"""
)
# Words that join a run to the next run, or to other material that comes with it.
CONJUNCTIONS = word_set(
    """and & + with w/ incl includes including inkl mit m und u samt nebst et avec con e y och og met plus"""
)
# Words that say that some of a run is lacking, without saying which parts.
INCOMPLETE = (
    r"inc|incompl\w*|imperfect|scattered|sporadic|partial(?:ly)?|broken|selected|not complete|holdings vary"
    r"|(?:some|many|several|various|few|odd|occasional|isolated|single) (?:issues|numbers|nos|volumes|vols)"
    r"|gaps?|lacun\w+|lac|lagunas|lücke\w*|unvollst\w*|unvollständig|einzelhefte|onvolledig|ofullständig\w*"
    r"|ufullstendig|ufuldstændig|ukomplett?|inkomplett|neúpln\w+|niekompletn\w+|hiányos|puutteellinen"
)
# Words that name a place or a physical form. A note that has one says where the parts that it names are.
WHEREABOUTS = word_set(
    """also shelved shelf shelves located housed stored storage offsite off-site remote stacks stack annex
    basement compact oversize folio reserve reference display room reading periodicals bound unbound
    bindery binding microfilm microfilms microform microforms microfiche microfiches microprint
    microcard film print printed paper hardcopy online electronic digital ask magazin lesesaal freihand
    standort gebunden ungebunden ungeb mikrofilm mikrofiche mikroform magasin magasins réserve salle
    relié reliés papier depósito deposito"""
)
# Words that change nothing about which parts are held. No negation or limit belongs here.
NEUTRAL = WHEREABOUTS | word_set(
    """a an the this these of in at on for by is are as it its be can to from under via see please all each
    library libraries lib has have holds holding holdings held owns own set run title titles journal
    journals periodical serial serials newspaper newspapers magazine magazines collection collections
    main area desk circulation service services staff information floor building center centre
    department dept archives volume volumes vol vols issue issues number numbers nos year years yr mo
    copy copies duplicate dup original edition editions rev revised reprint reprinted facsimile format
    positive negative master complete current currently received latest recent later earlier previous
    prior older back backfile backfiles other alphabetically alphabetical chronologically separately
    together call classed analyzed accompanying cum cumulative request requested requests required
    retrieval consult check catalog catalogue record records available availability access accessible
    full fulltext full-text version pdf html link here click connect view resource website site
    publisher publisher's content coverage covers open free freely licensed subscription campus
    off-campus login authentication authorized users user students faculty jstor hathitrust ebsco
    ebscohost proquest gale project muse sciencedirect elsevier wiley springer springerlink heinonline
    doaj pubmed central gift donated der die das im am bestand vorhanden vorh komplett vollständig
    bestellbar volltext le la les l' de des du en au à est toute bibliothèque bu conservée disponible
    accès libre complet complète el los del completo included accessible computers status note disc
    binder ed v articles hybrid
    bibliothek hefte ausgabe"""
)


def level_of(caption: str) -> Level | None:
    return LEVELS.get("".join(filter(str.isalpha, caption.lower())))
