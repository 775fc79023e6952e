"""What to compute: the frozen Spec and the types of its options."""

from kobwidgets.spec.kinds import IV, Dummies, FittedReference, Heckman, Mixed, Quantile, QuantileRange, Survey
from kobwidgets.spec.options import OPTIONS, REFERENCES, Spec

__all__ = [
    "IV",
    "OPTIONS",
    "REFERENCES",
    "Dummies",
    "FittedReference",
    "Heckman",
    "Mixed",
    "Quantile",
    "QuantileRange",
    "Spec",
    "Survey",
]
