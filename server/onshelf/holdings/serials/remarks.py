"""The former home of `names_other_material`, until its callers import it from `notes`."""

from onshelf.holdings.serials.notes import names_other_material

__all__ = ["names_other_material"]
