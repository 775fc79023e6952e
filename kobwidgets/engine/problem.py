"""A Spec applied to data: the sample, the cells and the columns, ready for a model."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Protocol

import numpy as np
import pandas as pd

from kobwidgets.data.labels import Labels, spell
from kobwidgets.data.notes import concerning
from kobwidgets.engine.design import cells as cell_rules
from kobwidgets.engine.design.cells import Category, Cells
from kobwidgets.engine.design.census import Census, take_census, text_outcome
from kobwidgets.engine.design.clock import Clock
from kobwidgets.engine.design.formula import variable_name
from kobwidgets.engine.design.layout import Layout, lay_out
from kobwidgets.engine.design.matrix import Design
from kobwidgets.engine.design.sample import Excluded, Plan, Sample, select
from kobwidgets.engine.design.variables import Coded
from kobwidgets.engine.inference.sampling import Sampling
from kobwidgets.engine.inference.scores import KeyedSums
from kobwidgets.engine.parallel import ByCell
from kobwidgets.engine.progress import checkpoint
from kobwidgets.errors import KobError, listing
from kobwidgets.spec import Spec


class Source(Protocol):
    """Rows in one frame or in many."""

    columns: Collection[Any]
    attrs: dict[Any, Any]

    def reduce(self, plan: Plan, excluded: Excluded, work: Callable[[Sample], Any]) -> Any:
        """The sum of `work` over each partition's sample. Work that finds nothing returns None."""


class InMemory:
    def __init__(self, frame: pd.DataFrame) -> None:
        self.frame, self.columns, self.attrs = frame, frame.columns, frame.attrs
        if frame.attrs:
            # pandas deep-copies attrs into every column that is taken out.
            self.frame = pd.DataFrame(frame, copy=False)
            self.frame.attrs = {}

    def reduce(self, plan: Plan, excluded: Excluded, work: Callable[[Sample], Any]) -> Any:
        self.sample = select(self.frame, plan, excluded)
        return work(self.sample)


@dataclass
class Problem:
    source: Source
    plan: Plan
    excluded: Excluded
    census: Census
    cells: Cells
    layout: Layout
    categories: list[Category]
    notes: list[str]
    clock: Clock | None = None

    @property
    def spec(self) -> Spec:
        return self.plan.spec

    @cached_property
    def design(self) -> Design:
        assert isinstance(self.source, InMemory)
        return Design(self.source.sample, self.cells, self.layout)

    @cached_property
    def sampling(self) -> Sampling:
        return Sampling(self.design.sample)

    def reduce(self, work: Callable[[Design, Sampling], Any]) -> Any:
        if isinstance(self.source, InMemory):
            return work(self.design, self.sampling)
        return self.source.reduce(self.plan, self.excluded, partial(_on_partition, work, self.cells, self.layout))


def _on_partition(work: Callable[[Design, Sampling], Any], cells: Cells, layout: Layout, sample: Sample) -> Any:
    return work(Design(sample, cells, layout), Sampling(sample, by_label=True)) if sample.keep.any() else None


def pose(spec: Spec, source: Source) -> Problem:
    plan = Plan.of(spec, source.columns, Labels.of(source))
    excluded: dict[Any, set[tuple[Any, ...]]] = {}
    dropped: list[str] = []
    while True:
        checkpoint()
        census = source.reduce(plan, excluded, take_census) or Census()
        if excluded and not census.cells:
            names = listing(dict.fromkeys(variable_name(term) for term in excluded))
            raise KobError(f"No category of {names} occurs in every cell, so there is no common support. Remove it.")
        sample = source.sample if spec.trend and isinstance(source, InMemory) and census.cells else None
        clock = Clock.of(sample) if sample else None
        cells = cell_rules.find_cells(plan, census, clock.times if clock else None)
        shown = clock.levels(sample) if clock and sample else cell_rules.reported_levels(census, cells)
        categories = cell_rules.categories(plan, census, cells, shown)
        lacking = [category for category in categories if 0 in category.counts]
        if not lacking or spec.support == "relax":
            break
        if spec.support == "require":
            raise cell_rules.unsupported(lacking[0], cells, plan.labels)
        # Dropping one factor's rows can empty a category of another, so look again.
        for category in lacking:
            excluded.setdefault(category.term, set()).add(category.levels)
            dropped.append(category.label(plan.labels))
    layout = lay_out(plan, census, cells, shown)
    notes = [*concerning(source.attrs.get("notes", ()), plan.columns), *cell_rules.sample_notes(plan, census)]
    notes += cell_rules.order_notes(plan, census, cells)
    if dropped:
        notes.append(f"The result describes the common support, without {listing(dropped)}.")
    notes += _outcome_notes(plan, layout) + _single_category_notes(plan, layout, bool(dropped))
    if "unit" in plan.roles:
        _refuse_repeated_units(plan, source, excluded)
    return Problem(source, plan, excluded, census, cells, layout, categories, notes, clock)


def _outcome_notes(plan: Plan, layout: Layout) -> list[str]:
    levels = layout.levels.get(plan.outcome)
    if levels is None:
        return []
    if plan.spec.model not in ("logit", "probit") or len(levels) != 2:
        raise text_outcome(plan.outcome.name)
    return [f'In {plan.outcome.name}, "{levels[1]}" counts as 1 and "{levels[0]}" as 0.']


def _single_category_notes(plan: Plan, layout: Layout, narrowed: bool) -> list[str]:
    lone = [factor.name for factor in plan.formula.factors if layout.shown.get(factor) == 1]
    if lone and plan.spec.support == "require" and not narrowed:
        raise KobError(f"{lone[0]} has one category in the rows used, so it explains nothing. Remove it.")
    return [f"{name} has one category in the rows used, so it has no part." for name in lone]


def _visits(sample: Sample) -> ByCell:
    """For each time, how often each unit is seen."""
    assert sample.time is not None
    rows = np.flatnonzero(sample.keep)
    units, times = sample.frame[sample.plan.roles["unit"]].to_numpy()[rows], sample.time.codes[rows]
    found = ByCell()
    for code, mine in pd.Series(times).groupby(times).indices.items():
        found[sample.time.values([code])[0]] = KeyedSums.of(units[mine], np.ones((len(mine), 1)), [np.ones(len(mine))])
    return found


def _first_repeat(sample: Sample) -> tuple[Any, Any] | None:
    assert sample.time is not None
    units = Coded.of(sample.frame[sample.plan.roles["unit"]])
    pairs = np.sort((units.codes.astype(np.int64) * len(sample.time.levels) + sample.time.codes)[sample.keep])
    if not (twice := pairs[1:][pairs[1:] == pairs[:-1]]).size:
        return None
    unit, time = divmod(int(twice[0]), len(sample.time.levels))
    return units.values([unit])[0], sample.time.values([time])[0]


def _refuse_repeated_units(plan: Plan, source: Source, excluded: Excluded) -> None:
    if isinstance(source, InMemory):
        repeat = _first_repeat(source.sample)
    else:
        visits = {time: sums.gathered() for time, sums in source.reduce(plan, excluded, _visits).items()}
        repeat = next(((ids[seen.argmax()], time) for time, (ids, seen) in visits.items() if seen.max() > 1), None)
    if repeat:
        raise KobError(
            f"{plan.roles['unit']} {spell(repeat[0])} is seen more than once at {plan.roles['time']} "
            f"{spell(repeat[1])}, but a panel has one row for each unit and time. Remove the duplicates, "
            "or pass that column as cluster instead of unit."
        )
