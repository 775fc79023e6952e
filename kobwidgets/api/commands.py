"""Decompositions from Stata commands."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from kobwidgets.api.arguments import make_spec
from kobwidgets.api.fitting import estimate
from kobwidgets.data.frames import as_frame
from kobwidgets.errors import KobError
from kobwidgets.result import Decomposition
from kobwidgets.spec import values as check
from kobwidgets.stata import read_commands


def from_stata_command(text: str, data: Any, *, models: Mapping[str, Any] | None = None) -> Decomposition:
    """Run an ``oaxaca`` line, or a regression and the ``xtoaxaca`` after it, with Stata's defaults.

    The text is parsed and never evaluated. A command or option that cannot be honoured is refused by name.

    Parameters
    ----------
    text
        Lines of a do-file or a log, with one decomposition. Before it may come ``svyset``, ``xtset``, ``regress``,
        ``xtreg``, ``mixed``, ``estimates store``, ``eststo``, ``tabulate, generate()``, ``local`` and ``global``.
    data
        A pandas or polars frame, or a path. It is never changed. `read` keeps a Stata file's numeric codes.
    models
        Fitted statsmodels results by name, for ``reference(name)``.

    Returns
    -------
    Decomposition
        Its `summary` follows the command's reporting options, such as ``detail``, ``eform`` and ``level()``.

    Examples
    --------
    >>> import kobwidgets as kob
    >>> data = kob.datasets.load("cps78_85")
    >>> gap = kob.from_stata_command("oaxaca lwage educ exper* if year == 85, by(female) pooled", data)
    >>> gap.spec.formula, gap.spec.where
    ('lwage ~ educ + exper + expersq', 'year == 85')
    """
    check.text("text", text)
    fitted = {} if models is None else check.mapping("models", models, 'a dict such as {"name": fitted}')
    frame = as_frame(data)
    command = read_commands(text, frame, fitted)
    try:
        findings = estimate(make_spec(command.formula, command.options), frame)._findings
    except KobError as error:
        if {"support": "relax"} in error.remedies.values() and "time" not in command.options:
            raise KobError(f'{error} In the command, the option relax stands for support="relax".') from None
        raise
    if command.notes:
        findings = replace(findings, notes=(*findings.notes, *command.notes))
    return Decomposition(findings, command.display)
