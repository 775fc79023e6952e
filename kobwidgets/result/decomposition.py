"""The result of a decomposition. It delegates its display to `report`."""

from collections.abc import Mapping
from typing import Any

from kobwidgets.engine.findings import Findings
from kobwidgets.errors import KobError
from kobwidgets.result.figures import Figures
from kobwidgets.result.tables import Tables


class Decomposition(Tables, Figures):
    """A gap, or its change over time, split into parts. It is immutable and picklable, and holds no microdata.

    Examples
    --------
    >>> import kobwidgets as kob
    >>> data = kob.datasets.load("cps78_85")
    >>> change = kob.decompose_change("lwage ~ educ + exper", data, group="female", time="year")
    >>> change.levels.tidy()["time"].unique().tolist()
    [78, 85]
    """

    def __init__(self, findings: Findings, display: Mapping[str, Any] | None = None) -> None:
        """`display` holds the defaults for its tables that a Stata command asked for."""
        vars(self).update(_findings=findings, _display=dict(display or {}))

    @property
    def levels(self) -> "Decomposition":
        """For a change: the decomposition of the gap at each time."""
        if not self._findings.is_change:
            raise KobError("Only a change has levels, and this result already splits the gap. Use it as it is.")
        return Decomposition(self._findings.levels, self._display)

    def stata_command(self) -> str:
        """The Stata commands that give this result, or a KobError that says why there are none."""
        from kobwidgets.stata import write_command

        return write_command(self._findings, self._display)
