"""The English names of MARC language codes, which are those of ISO 639-2/B."""

from functools import lru_cache


@lru_cache(maxsize=1024)
def language_name(code: str) -> str:
    """Return "French" for "fre". An unknown or obsolete code is returned as it is."""
    from iso639 import Lang, is_language  # imported late, because it reads its tables at once

    if not is_language(code, "pt2b"):
        return code
    name = Lang(pt2b=code).name.partition(" (")[0]
    return name[:1].upper() + name[1:]


@lru_cache(maxsize=1024)
def language_code(name: str) -> str:
    """Return "fre" for "French", in any case, or an empty string if the name is not known."""
    from iso639 import Lang, is_language

    return Lang(name=name.title()).pt2b if is_language(name.title(), "name") else ""
