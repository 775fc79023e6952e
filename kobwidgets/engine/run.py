"""From a Spec and data to Findings."""

from dataclasses import replace
from typing import Any

import numpy as np

from kobwidgets.engine import rules
from kobwidgets.engine.checks import care_notes
from kobwidgets.engine.design.normalize import normalizer
from kobwidgets.engine.estimates import Estimates, assemble
from kobwidgets.engine.findings import Context, Findings
from kobwidgets.engine.inference.sandwich import Errors
from kobwidgets.engine.methods import Method
from kobwidgets.engine.models import references
from kobwidgets.engine.models.constant import find_constant
from kobwidgets.engine.models.fit import Fit, Model
from kobwidgets.engine.models.ols import LeastSquares
from kobwidgets.engine.problem import Problem, Source, pose
from kobwidgets.engine.progress import checkpoint
from kobwidgets.engine.terms import in_blocks
from kobwidgets.errors import KobError
from kobwidgets.spec import FittedReference, Heckman, Spec


def method_of(spec: Spec) -> Method:
    return rules.CHANGE_METHODS[str(spec.method)] if spec.time else rules.level_method(spec)


def model_for(problem: Problem) -> Model:
    if rules.is_plain(problem.spec):
        return LeastSquares(problem)
    if rules.is_joint_fit(problem.spec):
        from kobwidgets.engine.models.panel import PanelModel

        return PanelModel(problem)
    from kobwidgets.engine.models.cellwise import CellwiseModel

    return CellwiseModel(problem)


def run(spec: Spec, source: Source) -> Findings:
    """`spec` must have been through `rules.settle`."""
    problem = prepare(spec, source)
    model = model_for(problem)
    fit = model.fit()
    if not spec.reweight:
        references.fill_reference(spec.reference, fit, problem.layout)
    checkpoint()
    kind, replicates = rules.vcov_of(spec), None
    if kind in (*rules.RESAMPLED, "replicates"):
        from kobwidgets.engine.inference.resample import resample

        errors, replicates = resample(problem, model, fit)
    else:
        errors = Errors() if kind == "none" else fit.errors()
    return conclude(problem, fit, errors, replicates)


def prepare(spec: Spec, source: Source) -> Problem:
    """The Problem, after the checks that need no fit, so that a slow one is not wasted."""
    problem = pose(spec, source)
    if not problem.plan.formula.intercept:
        find_constant(problem)
        if method_of(spec).separates_intercept:
            raise KobError(f'Method "{spec.method}" singles out the intercept. Remove "0 +" or "- 1" from the formula.')
    in_blocks(problem.layout.headings, spec.blocks)
    return problem


def conclude(
    problem: Problem, fit: Fit, errors: Errors, replicates: np.ndarray | None = None, **about: Any
) -> Findings:
    spec, plan, census, layout = problem.spec, problem.plan, problem.census, problem.layout
    always = method_of(spec).separates_intercept
    notes = [*problem.notes, *fit.notes]
    if always and spec.normalize not in (True, "frequency") and layout.levels:
        notes.append(f'Method "{spec.method}" normalises every factor, whatever normalize says.')
    matrix = normalizer(layout, plan, census.shares, always)
    estimates = assemble(spec, problem.cells, layout, fit, matrix, errors, replicates)
    context = Context(
        plan.outcome.name,
        layout.headings[layout.y].label,
        plan.labels.variable(str(plan.roles["group"])),
        plan.labels.variable(str(plan.roles["time"])) if spec.time else "",
        census.cells.total(),
        census.rows,
        dict(census.left_out),
        dict(census.missing),
        {category.label(plan.labels): category.counts for category in problem.categories},
        dict(problem.source.attrs.get("origin", {})),
        str(problem.source.attrs.get("source", "")),
        "decompose_change" if spec.time else "decompose",
    )
    return finish(spec, estimates, replace(context, **about), notes)


def finish(spec: Spec, estimates: Estimates, context: Context, notes: list[str]) -> Findings:
    if isinstance(spec.reference, FittedReference):
        spec = spec.replace(reference=FittedReference(spec.reference.coefficients))
    findings = Findings(spec, method_of(spec), estimates, context, observed=_shows_observed(spec, estimates, context))
    done = replace(findings, notes=(*notes, *care_notes(findings)))
    # Every result checks that its parts add up, and need not work them out again.
    vars(done)["contributions"] = findings.contributions
    return done


def _shows_observed(spec: Spec, estimates: Estimates, context: Context) -> bool:
    """Over time, and wherever the model need not reproduce the raw gap."""
    selected = any(isinstance(model, Heckman) for model in rules.models_of(spec))
    inexact = (
        spec.model == "probit" or selected or spec.linear_index or spec.statistic not in ("mean", "variance", "gini")
    )
    wanted = spec.time or inexact or spec.adjust or spec.at or context.call == "from_model"
    return bool(wanted) and len(estimates.columns("outcome")) > 0
