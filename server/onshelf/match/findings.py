"""What comparing one aspect of two records can show, and what each finding is worth."""

from __future__ import annotations

from enum import Enum

ENOUGH = 15  # the points that make two records one edition
SERIOUS = -7  # this much against, unless outweighed, shows two different books
LIMIT = -18  # this much against refuses a pair, whatever agrees
LIMIT_WITH_SAME_OCLC = -20  # little more, as an OCLC number gets copied to the other parts of a set
LIMIT_WITH_OTHER_NUMBERS = -3  # different numbers mean that a cataloger saw a difference
VETO = -1000


class Finding(Enum):
    """An aspect, its points, and the words that `--explain` uses."""

    def __init__(self, aspect: str, points: int, wording: str) -> None:
        self.aspect = aspect
        self.points = points
        self.wording = wording

    OTHER_ISSUANCE = "issuance", VETO, "a serial and a monograph"
    OTHER_MATERIAL = "material", VETO, "different kinds of material"
    OTHER_CARRIER = "carrier", VETO, "different carriers"
    OTHER_MEDIUM = "medium", VETO, "different media"
    OTHER_LANGUAGE = "language", -11, "different languages"
    TRANSLATION = "language", VETO, "one is a translation, and the other is not in its language"
    OTHER_KEY = "musical_keys", VETO, "music in different keys"

    SAME_OCLC = "oclc", 24, "the same OCLC number"
    OTHER_FORM = "oclc", VETO, "one record names the other as its version on another carrier"
    FORMER_OCLC = "oclc", 20, "OCLC has merged the two numbers"
    OTHER_OCLC = "oclc", -10, "different OCLC numbers"
    SAME_LCCN = "lccn", 10, "the same LCCN"
    OTHER_LCCN = "lccn", -10, "different LCCNs"
    SAME_ISBN = "isbn", 10, "an ISBN in common"
    OTHER_ISBN = "isbn", -16, "no ISBN in common"
    SAME_ISSN = "issn", 24, "the same ISSN"
    OTHER_ISSN = "issn", -12, "different ISSNs"
    SAME_PRODUCT_CODE = "product_codes", 24, "the same UPC or EAN"
    OTHER_PRODUCT_CODE = "product_codes", -16, "no UPC or EAN in common"

    SAME_LONG_TITLE = "title", 8, "the same title, and a distinctive one"
    SAME_TITLE = "title", 6, "the same title"
    SHORTENED_LONG_TITLE = "title", 7, "the same distinctive title, shortened in one record"
    SHORTENED_TITLE = "title", 5, "the same title, shortened in one record"
    SIMILAR_LONG_TITLE = "title", 4, "nearly the same distinctive title"
    SIMILAR_TITLE = "title", 0, "nearly the same title"
    ORIGINAL_SCRIPT = "title", 0, "compared in the original script"
    ROMANISED_TITLE = "title", 6, "one title in two scripts or romanisations"
    TITLE_IN_OTHER_SCRIPT = "title", 0, "titles in two scripts that cannot be compared"
    EXTENDED_TITLE = "title", -9, "a short title, and a longer one that contains it"
    ALTERED_SUBTITLE = "title", -8, "long subtitles that differ somewhere"
    OTHER_SUBTITLE = "title", -18, "different subtitles"
    ALTERED_TITLE = "title", -19, "the titles differ in a word"
    OTHER_TITLE_NUMBER = "title", VETO, "different numbers or dates in the titles"
    COMPANION_TITLE = "title", -12, "one is a supplement, draft or other companion"
    CHANGED_TITLE = "title", VETO, "a serial's earlier and later titles"
    OTHER_TITLE = "title", VETO, "different titles"
    SAME_PART = "part", 1, "the same part"
    UNSTATED_PART_OF_ONE_LENGTH = "part", -4, "only one names a part, but both are of its length"
    UNSTATED_PART = "part", -20, "only one is a part of a larger work"
    OTHER_PART = "part", VETO, "different parts"
    OTHER_VOLUME = "volume_numbers", VETO, "different volumes of a set"

    SAME_AUTHOR = "author", 3, "the same author"
    OTHER_BODY = "author", -2, "different corporate authors"
    OTHER_AUTHOR = "author", -13, "different authors"
    OTHER_AUTHOR_OF_ONE_ISBN = "author", -18, "different authors, so the ISBN was reused or miscopied"
    OTHER_TRANSLATOR = "responsibility", -18, "different translators"
    OTHER_CONTRIBUTORS = "responsibility", -8, "different statements of responsibility"
    OTHER_NAMED_VOLUME = "responsibility", VETO, "different volumes, named after the author"
    OTHER_QUALIFIER = "qualifier", -12, "different meetings, or different serials of one name"

    SAME_EDITION = "edition", 1, "the same edition statement"
    UNSTATED_ISSUE = "edition", -3, "only one has an edition statement"
    UNSTATED_PRINTING = "edition", -5, "only one has an edition statement, as is common in older books"
    UNSTATED_EDITION = "edition", -19, "only one states a later edition"
    OTHER_VERSION = "edition", -20, "only one is a teacher's, abridged, international or other such edition"
    REWORDED_EDITION = "edition", -20, "different edition statements"
    OTHER_EDITION = "edition", VETO, "differently numbered editions"

    SAME_YEAR = "years", 4, "the same year"
    SHARED_YEAR = "years", 0, "a year in common, such as the copyright date"
    LATER_PRINTING = "years", 0, "different years, but a printing or pressing with the same number"
    NEXT_YEAR = "years", -7, "a year apart"
    OTHER_YEAR = "years", -18, "different years"

    SAME_PUBLISHER = "publisher", 4, "the same publisher"
    SIMILAR_PUBLISHER = "publisher", 1, "publishers with a word in common"
    OTHER_PUBLISHER = "publisher", -9, "different publishers"
    SAME_PLACE = "place", 2, "the same place"
    OTHER_PLACE = "place", -3, "different places"

    SAME_SETTING = "extent", 13, "older books of the same length, so from one setting of type"
    SAME_OLDER_SET = "extent", 6, "older sets of the same number of volumes"
    SAME_PAGES = "extent", 6, "the same length"
    SAME_VOLUMES = "extent", 3, "the same number of volumes or pieces"
    CLOSE_PAGES = "extent", 0, "nearly the same length"
    MISCOPIED_PAGES = "extent", -3, "lengths that differ in one figure, as in a miscopied card"
    OPEN_SET = "extent", -2, "one is the start of a set"
    OTHER_PAGES = "extent", -18, "different lengths"
    OTHER_VOLUMES = "extent", -18, "different numbers of volumes"

    SAME_SERIES_NUMBER = "series", 3, "the same number in a series"
    OTHER_SERIES = "series", -2, "different series"
    OTHER_SERIES_NUMBER = "series", -16, "different numbers in a series"
    OTHER_SERIES_VOLUME = "series", VETO, "different volumes of a series that has their title"
    SAME_DOCUMENT_NUMBER = "document_number", 2, "the same government document number"
    OTHER_DOCUMENT_NUMBER = "document_number", -14, "different government document numbers"
    SIBLING_DOCUMENT_NUMBER = "document_number", -20, "two government document numbers of one series"
    SAME_PUBLISHER_NUMBER = "publisher_numbers", 4, "the same publisher's number"
    OTHER_PUBLISHER_NUMBER = "publisher_numbers", -14, "different publisher's numbers"
    OTHER_SCALE = "scale", -20, "different scales or coordinates"

    SAME_DESCRIPTION = "description", ENOUGH, "one description, which says enough"
