"""From a Spec and data to Findings."""

import secrets
from dataclasses import replace
from typing import Any

import numpy as np

from kobwidgets.engine import rules
from kobwidgets.engine.checks import care_notes
from kobwidgets.engine.design.normalize import normalizer
from kobwidgets.engine.estimates import Estimates, assemble
from kobwidgets.engine.findings import Context, Findings
from kobwidgets.engine.inference.resample import resample
from kobwidgets.engine.inference.sandwich import Errors
from kobwidgets.engine.inference.schemes import scheme_for
from kobwidgets.engine.methods import Method
from kobwidgets.engine.models import references
from kobwidgets.engine.models.cellwise import CellwiseModel
from kobwidgets.engine.models.constant import find_constant
from kobwidgets.engine.models.fit import Fit, Model
from kobwidgets.engine.models.ols import LeastSquares
from kobwidgets.engine.models.panel import PanelModel
from kobwidgets.engine.models.reweighting import Reweighted
from kobwidgets.engine.models.rif import Recentred, quantiles_of
from kobwidgets.engine.problem import InMemory, Problem, Source, pose
from kobwidgets.engine.progress import checkpoint
from kobwidgets.engine.terms import in_blocks, refuse_stray_labels
from kobwidgets.errors import KobError
from kobwidgets.spec import FittedReference, Heckman, Spec


def method_of(spec: Spec) -> Method:
    return rules.CHANGE_METHODS[str(spec.method)] if spec.time else rules.level_method(spec)


def model_for(problem: Problem) -> Model:
    spec = problem.spec
    model: Model
    if rules.needs_only_moments(spec):
        model = LeastSquares(problem)
    elif rules.is_joint_fit(spec):
        model = PanelModel(problem)
    else:
        model = Reweighted(problem) if spec.reweight else CellwiseModel(problem)
    return model if spec.statistic == "mean" else Recentred(problem, model)


def run(spec: Spec, source: Source) -> Findings:
    """`spec` must have been through `rules.settle`."""
    return solve(prepare(spec, source))


def solve(problem: Problem) -> Findings:
    spec, kind = problem.spec, rules.vcov_of(problem.spec)
    scheme = scheme_for(problem) if kind in (*rules.RESAMPLED, "replicates") else None
    model = model_for(problem)
    fit = model.fit()
    if not spec.reweight:
        references.fill_reference(spec.reference, fit, problem.layout)
    checkpoint()
    if scheme:
        return conclude(problem, fit, *resample(problem, scheme, model, fit))
    return conclude(problem, fit, Errors() if kind == "none" else fit.errors())


def seeded(spec: Spec) -> Spec:
    """A bootstrap without a seed gets one, so that the result's code repeats it."""
    return spec.replace(seed=secrets.randbelow(2**31)) if spec.vcov == "bootstrap" and spec.seed is None else spec


def prepare(spec: Spec, source: Source) -> Problem:
    """The Problem, after the checks that need no fit, so that a slow one is not wasted."""
    spec = seeded(spec)
    problem = pose(spec, source)
    if not problem.plan.formula.intercept:
        find_constant(problem)
        if method_of(spec).separates_intercept:
            raise KobError(f'Method "{spec.method}" singles out the intercept. Remove "0 +" or "- 1" from the formula.')
    in_blocks(problem.layout.headings, spec.blocks)
    refuse_stray_labels(spec, problem.layout.headings, source.columns)
    return problem


def conclude(
    problem: Problem, fit: Fit, errors: Errors, replicates: np.ndarray | None = None, **about: Any
) -> Findings:
    spec, plan, census, layout = problem.spec, problem.plan, problem.census, problem.layout
    always = method_of(spec).separates_intercept
    notes = [*problem.notes, *fit.notes]
    if always and spec.normalize not in (True, "frequency") and layout.levels:
        notes.append(f'Method "{spec.method}" normalises every factor, whatever normalize says.')
    matrix = normalizer(layout, spec, census.shares, always, plan.dummies)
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
    context = replace(context, binary=_is_kitagawas_case(problem))
    return finish(spec, estimates, replace(context, **about), notes)


def _is_kitagawas_case(problem: Problem) -> bool:
    """A saturated linear probability model of categories alone (Oaxaca and Sierminska 2023)."""
    spec, layout, factors = problem.spec, problem.layout, problem.plan.formula.factors
    plain = spec.model == "ols" and spec.statistic == "mean" and not (spec.reweight or rules.is_joint_fit(spec))
    if not plain or not factors or any(factor not in layout.levels for factor in factors):
        return False
    if max(map(len, problem.plan.formula.terms)) < len(factors) or not isinstance(problem.source, InMemory):
        return False
    return bool(np.isin(problem.design.outcome(np.flatnonzero(problem.design.sample.keep)), (0, 1)).all())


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
    inexact = spec.model == "probit" or selected or bool(quantiles_of(spec.statistic))
    wanted = spec.time or inexact or spec.adjust or spec.at or context.call == "from_model"
    # An index is on another scale than the outcome, so the two gaps cannot be compared.
    return bool(wanted) and not spec.linear_index and len(estimates.columns("outcome")) > 0
