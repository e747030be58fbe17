"""Checking that the reports and the options together say what a click is worth to the goal, and then learning."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bidopt._base.checks import Floats
from bidopt._base.formats import amount
from bidopt.account.observations import Observations
from bidopt.errors import InputError
from bidopt.learning.beliefs import Beliefs, Estimate
from bidopt.learning.learner import learn
from bidopt.planning.allocation import Flags
from bidopt.planning.goals import CPA
from bidopt.platforms.workflows.optimizing.options import Options
from bidopt.platforms.workflows.sheets.warnings import SheetWarning, evidence_warnings


class Learnt(NamedTuple):
    """Beliefs, whether they say enough of what clicks bring to choose bids, and whether their values are real ones."""

    beliefs: Beliefs
    can_choose: bool
    values_known: bool


def learn_account(
    observations: Observations,
    options: Options,
    campaigns: Mapping[str, Flags],
    running: Flags,
    warnings: list[SheetWarning],
) -> Learnt:
    """Learn from the observations, or raise if nothing says what a click is worth. Appends to `warnings`."""
    records, worth = observations.keywords, options.worth
    own_values, own_costs = np.full((2, len(records)), np.nan)
    if options.target is not None and options.target.kind == CPA:
        own_costs[:] = options.target.number
    for name, rule in options.rules.items():
        own_values[campaigns[name]] = rule.value_per_conversion or np.nan
        if rule.target is not None:
            own_costs[campaigns[name]] = rule.target.number if rule.target.kind == CPA else np.nan

    conversions, revenue = _total(observations, "conversions"), _total(observations, "revenue")
    if conversions is None:
        _check_conversions_are_not_needed(options, own_values, own_costs)
    if running.any():
        found = evidence_warnings(
            [record for record, runs in zip(records, running.tolist(), strict=True) if runs],
            value_per_conversion=worth.per_conversion,
            value_per_click=worth.per_click,
        )
        # The reports' values decide no bid where a campaign has its own, or where the target counts conversions.
        unused = not np.isnan(np.fmax(own_values, own_costs)[running]).any()
        warnings += [warning for warning in found if not (unused and warning.name == "placeholder_values")]

    can_choose, values_known, assumed = True, True, []
    if not (worth.per_conversion or worth.per_click or revenue):
        # A cost per conversion is all that is known of a conversion's value, so it stands in for that value.
        if (stands_in := np.isnan(own_values) & ~np.isnan(own_costs)).any():
            assumed.append("No value is known, so a conversion is taken to be worth its target cost.")
            own_values[stands_in], values_known = own_costs[stands_in], False
        if running.any() and not np.isnan(own_values[running]).any():
            worth = worth._replace(per_conversion=float(np.median(own_values[running])))
        elif revenue is None or conversions:
            raise InputError(_missing_value(conversions))
        else:
            can_choose = False
            message = "No sale has shown yet what a click is worth, so no bid is changed. Pass `value_per_conversion`."
            warnings.append(SheetWarning(message, "no_value"))

    beliefs = learn(observations, worth, budget=options.budget)
    if not can_choose:
        nothing = Estimate(*np.zeros((3, len(records))))
        return Learnt(replace(beliefs, value=nothing, revenue=nothing), False, False)
    if (~np.isnan(own_values) & (own_values != worth.per_conversion)).any():
        beliefs = beliefs.with_conversion_values(own_values)
    assumed += [
        f"A conversion in {name} is worth {amount(rule.value_per_conversion)} (`campaigns`)."
        for name, rule in options.rules.items()
        if rule.value_per_conversion
    ]
    return Learnt(replace(beliefs, assumed=beliefs.assumed + assumed), True, values_known)


def _total(observations: Observations, name: str) -> float | None:
    """The conversions or the revenue in the reports and simulations, or None if none of them has that column."""
    figures = [getattr(record, name) for record in observations.keywords]
    curves = [getattr(record.simulation, name) for record in observations.keywords if record.simulation]
    known = [figure for figure in figures if figure is not None] + [c.max(initial=0) for c in curves if c is not None]
    return float(sum(known)) if known else None


def _check_conversions_are_not_needed(options: Options, own_values: Floats, own_costs: Floats) -> None:
    download = "the exports count no conversions. Download the report with the column Conversions"
    if not np.isnan(own_costs).all():
        raise InputError(f"`target_cpa` is a cost for each conversion, but {download}")
    if options.worth.per_conversion or not np.isnan(own_values).all():
        raise InputError(f"a value for each conversion is given, but {download}, or pass `value_per_click` instead")


def _missing_value(conversions: float | None) -> str:
    if conversions is None:
        return (
            "the exports have no conversions or revenue, so a click's worth is unknown. Download the report with the "
            "column Conversions, or pass `value_per_click`"
        )
    return (
        "the exports have no conversion value; pass `value_per_conversion`, what one is worth to you, or `target_cpa`"
    )
