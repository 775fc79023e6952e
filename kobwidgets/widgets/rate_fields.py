"""The controls of Kitagawa's decomposition of rates."""

RATES: list = []
