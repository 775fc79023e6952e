"""A remark on a result."""


class DetailNote(str):
    """A note that concerns only the rows of single variables, so that a table of totals may leave it out."""
