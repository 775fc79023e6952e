"""A result as charts, words and code."""

from kobwidgets.result.numbers import Numbers


class Figures(Numbers):
    pass
