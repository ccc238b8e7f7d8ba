"""A title or report, written as OPAC, MARC, XML, JSON or text."""
