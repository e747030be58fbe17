"""What an advertiser asks of the bids: budgets and targets, for the account and for its campaigns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bidopt._base.checks import POSITIVE
from bidopt._base.formats import amount, percent
from bidopt.errors import InputError

ROAS, ACOS, CPA = "target_roas", "target_acos", "target_cpa"
TARGETS = (ROAS, ACOS, CPA)
LIKELY_A_PERCENTAGE = 5
"""A step or a cost of sales of this size would be 500%, and is far more likely to mean 5%."""


class Target(NamedTuple):
    """A return on ad spend, an advertising cost of sales or a cost per conversion, named by its argument."""

    kind: str
    number: float

    @property
    def maximises(self) -> str:
        """The figure of which the bids get the most."""
        return "conversions" if self.kind == CPA else "revenue"

    @property
    def allowance(self) -> float:
        """The spend that the target allows for each conversion, or for each unit of revenue."""
        return 1 / self.number if self.kind == ROAS else self.number

    def reached(self, spend: float, result: float) -> "Target":
        """The target that this spend just meets with this many conversions, or this much revenue."""
        above, below = (result, spend) if self.kind == ROAS else (spend, result)
        return Target(self.kind, above / below if below else float("inf"))

    def __str__(self) -> str:
        if self.kind == ACOS:
            return f"an ACoS of {percent(self.number, 1)}"
        return f"a {'return' if self.kind == ROAS else 'cost per conversion'} of {amount(self.number)}"


def read_target(given: Mapping[str, Any]) -> Target | None:
    """The target among these arguments, if there is one."""
    kinds = [kind for kind in TARGETS if given.get(kind) is not None]
    if len(kinds) > 1:
        raise InputError(f"pass `{kinds[0]}` or `{kinds[1]}`, not both")
    return Target(kinds[0], POSITIVE.number(given[kinds[0]], f"`{kinds[0]}`")) if kinds else None


@dataclass(frozen=True)
class CampaignRule:
    """What one campaign has of its own.

    Attributes
    ----------
    budget
        The most that it may spend in a day, out of the account's budget.
    target
        A target that takes the place of the account's.
    value_per_conversion
        What its conversions are worth.
    leave_alone
        Its bids are not changed. Its spend still counts against the account's budget and target.
    """

    budget: float | None = None
    target: Target | None = None
    value_per_conversion: float | None = None
    leave_alone: bool = False


@dataclass(frozen=True)
class Goal:
    """A day's budget and a target, either of which may be absent. With no target, the bids earn the most profit.

    They then buy clicks for as long as the budget lasts and one more brings `least_return` times its cost.
    """

    budget: float | None = None
    target: Target | None = None
    rules: Mapping[str, CampaignRule] = field(default_factory=dict)
    least_return: float = 1.0
