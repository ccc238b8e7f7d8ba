"""Makes and finds the statement fields (863-868) that `Holding.marc` carries."""

from onshelf.marc.record import Field
from onshelf.model import Holding


def textual(*texts: str, tag: str = "866") -> tuple[Field, ...]:
    """Return a textual holdings field for each statement that came from outside the standard's fields."""
    return tuple(Field.of(tag, " 0", [("a", text)]) for text in texts if text)


def has_statements(holding: Holding) -> bool:
    """Return whether it states any part. Captions and an 008 alone do not."""
    return bool(holding.statements) or any(field.tag > "855" for field in holding.marc)
