"""A result as tables."""

from kobwidgets.result.numbers import Numbers


class Tables(Numbers):
    pass
