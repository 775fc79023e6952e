"""The Method and Code tabs."""

from dataclasses import replace

import ipywidgets as w

from kobwidgets.errors import KobError
from kobwidgets.report import words
from kobwidgets.report.code import code
from kobwidgets.report.worked import html_text, worked
from kobwidgets.result.grid import QuantileGrid
from kobwidgets.widgets.panels import Panel, bullets, heading, paragraphs
from kobwidgets.widgets.scene import Scene, members
from kobwidgets.widgets.state import State


class Method(Panel):
    title = "Method"
    exports = ("report",)

    def build(self) -> list[w.Widget]:
        formula = self.slot(lambda scene: worked(scene.findings, scene.time).to_html())
        return [formula, self.slot(self._cautions, "kob-prose")]

    @staticmethod
    def _cautions(scene: Scene) -> str:
        title = "How to read this"
        return heading(title) + bullets(words.sections(scene.findings, scene.time)[title])


def python_code(state: State) -> str:
    """Code that leaves the answer in `result`. It loads the data too, where they can be had again as they are."""
    answer, load = state.answer.result, state.source.loadable
    if not isinstance(answer, QuantileGrid):
        return answer.code(load=load)
    first = members(answer)[0]._findings
    options = first.spec.options() | {"quantiles": list(answer)}
    density = options.pop("statistic")
    options |= {name: getattr(density, name) for name in ("kernel", "bandwidth") if name in state.choices.given}
    text = code(replace(first, context=replace(first.context, call="decompose", arguments=options)), load=load)
    return text.replace("\nresult = kob.decompose(", "\nresult = kob.decompose_quantiles(")


class Code(Panel):
    title = "Code"
    exports = ("analysis", "report")

    def build(self) -> list[w.Widget]:
        return [self.slot(self._python), self.slot(self._stata)]

    def _python(self, _: Scene) -> str:
        return f"{heading('Python')}<pre>{html_text(python_code(self.state))}</pre>"

    @staticmethod
    def _stata(scene: Scene) -> str:
        try:
            return f"{heading('Stata')}<pre>{html_text(members(scene.answer)[0].stata_command())}</pre>"
        except KobError as error:
            return heading("Stata") + paragraphs([str(error)], "kob-quiet")
