"""Decompositions from microdata."""

from typing import Any

from kobwidgets.api.arguments import ONE_TIME, OVER_TIME, make_spec, takes
from kobwidgets.data.frames import as_frame
from kobwidgets.engine.problem import InMemory
from kobwidgets.engine.run import run
from kobwidgets.errors import KobError
from kobwidgets.result import Decomposition
from kobwidgets.spec import Spec


def estimate(spec: Spec, data: Any) -> Decomposition:
    """The result of a settled Spec."""
    return Decomposition(run(spec, InMemory(as_frame(data))))


@takes(ONE_TIME)
def decompose(formula: str, data: Any, *, group: str, **options: Any) -> Decomposition:
    """Split the gap in an outcome between two groups, A − B (Jann 2008).

    `method` is "threefold" (the default), "threefold_reverse" or "twofold". A `reference` alone means twofold,
    and twofold alone means the pooled reference.

    Parameters
    ----------
    formula
        The model, such as ``"lwage ~ educ + I(exper ** 2) + C(union)"``.
    data
        A pandas, polars or Dask frame, or a path. It is never changed.
    {options}

    Examples
    --------
    >>> import kobwidgets as kob
    >>> data = kob.datasets.load("cps78_85")
    >>> gap = kob.decompose("lwage ~ educ + exper", data, group="female", reference="pooled")
    >>> gap.params.round(3).to_dict()["difference"]
    0.256
    """
    if options.get("time") is not None:
        raise KobError("time belongs to a change over time. Use decompose_change, or choose one time with where.")
    return estimate(make_spec(formula, {"group": group, **options}), data)


@takes(OVER_TIME)
def decompose_change(formula: str, data: Any, *, group: str, time: str, **options: Any) -> Decomposition:
    """Split the change in the gap A − B since a base time (Kröger and Hartmann 2021).

    `method` is "interventionist" (the default), "interventionist_twofold", "ssm", "smithwelch", "wellington", "mpjd"
    or "kim". The result's `levels` splits the gap at each time: twofold if there is a `reference`, else threefold.

    Parameters
    ----------
    formula
        The model. Every term gets its own coefficient for each group and time.
    data
        A pandas, polars or Dask frame, or a path. It is never changed.
    {options}

    Examples
    --------
    >>> import kobwidgets as kob
    >>> data = kob.datasets.load("cps78_85")
    >>> change = kob.decompose_change("lwage ~ educ + exper", data, group="female", time="year")
    >>> change.params.round(3).to_dict()["difference"]
    -0.119
    """
    if time is None:
        raise KobError("decompose_change needs a time column. Name one, or use decompose for a single time.")
    return estimate(make_spec(formula, {"group": group, "time": time, **options}), data)
