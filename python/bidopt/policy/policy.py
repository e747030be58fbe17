"""A solved policy. It holds the value surface and the curves, and finds each bid when it is asked for."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Mapping
from datetime import timedelta
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bidopt import _core
from bidopt._base.checks import LARGEST, Floats
from bidopt._base.files import FilePath, path_text
from bidopt._base.text import printable
from bidopt._base.times import Duration, in_days
from bidopt.errors import PolicyFileError
from bidopt.model import Campaign
from bidopt.model.access import market_of, positions_of
from bidopt.policy.grid import UniformGrid
from bidopt.policy.policy_file import read_policy, write_policy
from bidopt.policy.queries import amounts, lined_up, positions, ready_for_core
from bidopt.policy.summary import Settings, SolveInfo, Status

_OWN_VALUE = np.array(-1.0)


class Policy:
    """What to bid, and what the rest of the horizon is worth, at any budget and time left up to those solved for.

    `solve` and `load` make policies. A policy never changes, and any number of threads may share one. Its methods
    take scalars or broadcast over arrays.

    Examples
    --------
    >>> policy = bo.solve(bo.examples.ten_keywords().replace(tick=0.01), budget=2500)
    >>> policy.bid(0, budget=100, time_left="12h") < policy.bid(0, budget=2500, time_left="12h")
    True
    """

    def __init__(self, campaign: Campaign, surface: _core.Surface, settings: Settings) -> None:
        self._campaign = campaign
        self._surface = surface
        self._settings = settings
        self._engine = _core.Policy(market_of(campaign), surface)
        self._one_bid, self._one_quote, self._one_value, self._one_shadow_price = self._engine.scalar_calls()
        self._positions: dict[str, int] = {}  # The campaign's, from the first bid by name.

    @property
    def campaign(self) -> Campaign:
        """The campaign that was solved."""
        return self._campaign

    @property
    def budget(self) -> float:
        """The largest budget that the policy covers."""
        return self._settings.budget

    @property
    def horizon(self) -> float:
        """The most time left that the policy covers, in days."""
        return self._settings.horizon

    @property
    def tol(self) -> float:
        """The relative error that the solve aimed for: the `tol` that was passed to `solve`, or else 1e-4."""
        return self._settings.tol

    @property
    def error(self) -> float:
        """An estimate of the largest absolute error in `value`, over all budgets and times, jumps included.

        With `tol` left out it mostly lies at budgets near 0. `info.value_error` covers a tenth of the budget and up.
        """
        return self._settings.error

    @property
    def status(self) -> Status:
        """How the solve ended.

        - "solved": it kept its promise of accuracy. Where `value` jumps, budgets between ticks or just beside a jump
          can still be off by `info.value_error`.
        - "work_limit": it was stopped by `max_work`, and this is the best policy that it had.
        - "approximate": the bids are as good as promised, but `value` has steps or corners that were not all placed,
          as in a small fitted campaign. `info.value_error` says by how much it can be off.
        - "inaccurate": it could not keep its promise within the solver's own limits.
        - "unstable": the time steps of the `grid` that was passed were too long.
        """
        return self._settings.status

    @property
    def info(self) -> SolveInfo:
        """What the solve did: its passes, sizes and work, and its estimates of value error and of regret."""
        return self._settings.info(*self._surface.shape())

    @property
    def grid(self) -> UniformGrid | None:
        """The grid that was passed to `solve`, if any."""
        return self._settings.grid

    @overload
    def bid(self, keyword: str | int, budget: float, time_left: Duration, value: float | None = None) -> float: ...
    @overload
    def bid(
        self, keyword: ArrayLike, budget: ArrayLike, time_left: ArrayLike, value: ArrayLike | None = None
    ) -> Any: ...
    def bid(self, keyword: Any, budget: Any, time_left: Any, value: Any = None) -> Any:
        """Return the best bid for a keyword, given by name or index. 0 means stay out.

        The bid never exceeds `budget`, and is 0 or a whole number of ticks within the limits.

        Parameters
        ----------
        keyword : str, int or array_like
            The keyword's name, or its place in the campaign.
        budget : float or array_like
            The budget that is left, up to the one solved for.
        time_left : float, str, timedelta or array_like
            The time that is left, up to the horizon: days, or a duration such as "6h".
        value : float or array_like, optional
            Replaces the keyword's revenue a click, for this query alone.

        Returns
        -------
        float or numpy.ndarray
            An array if any argument is one.

        Raises
        ------
        InputError
            If an argument is not valid, or is beyond what the policy was solved for.
        """
        bid = self._one_bid(self._positions, keyword, budget, time_left, value)
        return self._checked_bid(keyword, budget, time_left, value) if bid is None else bid

    def bids(self, budget: float, time_left: Duration) -> Floats:
        """Return every keyword's bid, in the campaign's order.

        Parameters
        ----------
        budget : float
            The budget that is left, up to the one solved for.
        time_left : float, str or timedelta
            The time that is left, up to the horizon: days, or a duration such as "6h".

        Returns
        -------
        numpy.ndarray
            One bid for each keyword.

        Raises
        ------
        InputError
            If an argument is not valid, or is beyond what the policy was solved for.
        """
        bids: Floats = self._checked_bid(np.arange(len(self._campaign)), budget, time_left, None)
        return bids

    @overload
    def value(self, budget: float, time_left: Duration) -> float: ...
    @overload
    def value(self, budget: ArrayLike, time_left: ArrayLike) -> Any: ...
    def value(self, budget: Any, time_left: Any) -> Any:
        """Return the expected revenue, less `cost_weight` times the spend, still to come: the paper's V(B, T).

        Parameters
        ----------
        budget : float or array_like
            The budget that is left, up to the one solved for.
        time_left : float, str, timedelta or array_like
            The time that is left, up to the horizon: days, or a duration such as "6h".

        Returns
        -------
        float or numpy.ndarray
            An array if either argument is one.

        Raises
        ------
        InputError
            If an argument is not valid, or is beyond what the policy was solved for.
        """
        value = self._one_value(budget, time_left)
        return _in_bulk(self._engine.values, self._state(budget, time_left)) if value is None else value

    @overload
    def shadow_price(self, budget: float, time_left: Duration) -> float: ...
    @overload
    def shadow_price(self, budget: ArrayLike, time_left: ArrayLike) -> Any: ...
    def shadow_price(self, budget: Any, time_left: Any) -> Any:
        """Return what one more unit of budget adds to `value`: dV/dB, or on a staircase, the slope across a step.

        Parameters
        ----------
        budget : float or array_like
            The budget that is left, up to the one solved for.
        time_left : float, str, timedelta or array_like
            The time that is left, up to the horizon: days, or a duration such as "6h".

        Returns
        -------
        float or numpy.ndarray
            An array if either argument is one.

        Raises
        ------
        InputError
            If an argument is not valid, or is beyond what the policy was solved for.
        """
        price = self._one_shadow_price(budget, time_left)
        return _in_bulk(self._engine.shadow_prices, self._state(budget, time_left)) if price is None else price

    def save(self, path: FilePath) -> None:
        """Write a policy file, which `load` reads back. An existing file is replaced whole or not at all.

        Parameters
        ----------
        path : str or path-like
            The file to write.

        Raises
        ------
        OSError
            If the file cannot be written.
        """
        write_policy(path, self._campaign, *self._stored())

    def _quote(
        self, index: int, budget: float, time_left: float, cap: float, value: float | None
    ) -> tuple[float, float]:
        """The best bid up to `cap`, and the expected cost of placing it."""
        quote = self._one_quote(index, budget, time_left, value, cap)
        if quote is not None:
            return quote
        state = self._state(budget, time_left)
        return self._quote(
            self._campaign.index(index),
            float(state["budget"]),
            float(state["time_left"]),
            min(float(amounts(cap, "cap", math.inf, "")), self.budget),
            None if value is None else float(_worth(value)),
        )

    def _checked_bid(self, keyword: Any, budget: Any, time_left: Any, value: Any) -> Any:
        if value is None and ready_for_core(keyword, budget, time_left):
            with contextlib.suppress(IndexError):  # The checks below then say what is wrong.
                return self._engine.bids(len(keyword), keyword, budget, time_left, _OWN_VALUE)
        if isinstance(keyword, str):
            self._positions = positions_of(self._campaign)
        arguments: dict[str, NDArray[Any]] = {"keyword": positions(self._campaign, keyword)}
        arguments.update(self._state(budget, time_left), value=_OWN_VALUE if value is None else _worth(value))
        return _in_bulk(self._engine.bids, arguments)

    def _state(self, budget: Any, time_left: Any) -> dict[str, Floats]:
        if isinstance(time_left, str | timedelta):
            time_left = in_days(time_left, "time_left")
        return {
            "budget": amounts(budget, "budget", self.budget, "the budget that the policy was solved for"),
            "time_left": amounts(time_left, "time_left", self.horizon, "the horizon that the policy was solved for"),
        }

    def _stored(self) -> tuple[dict[str, float], dict[str, Floats]]:
        nodes, uniform, cells, times, degree, clock, values = self._surface.parts()
        numbers = {**self._settings.numbers(), "uniform": uniform, "cells": cells, "degree": degree}
        return numbers, {"nodes": nodes, "times": times, "clock": clock, "values": values}

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self._campaign, *self._stored())

    def __repr__(self) -> str:
        count = len(self._campaign)
        ending = "" if self.status == "solved" else f", status {self.status}"
        return (
            f"<Policy: {count:,} keyword{'s' if count > 1 else ''}, budget {self.budget:.10g}, "
            f"horizon {self.horizon:g}, value {self.value(self.budget, self.horizon):.7g} +/- {self.error:.2g}{ending}>"
        )


def load(path: FilePath) -> Policy:
    """Read a policy that `Policy.save` wrote.

    Parameters
    ----------
    path : str or path-like
        The file, from this or any earlier release.

    Returns
    -------
    Policy
        With the status and the info of the solve that made it.

    Raises
    ------
    PolicyFileError
        If the file is damaged, is not a policy file, or is from a later release.
    OSError
        If the file cannot be read.

    Examples
    --------
    >>> bo.solve(bo.examples.ten_keywords(), budget=2500).save("policy.bidopt")
    >>> bo.load("policy.bidopt").status
    'solved'
    """
    campaign, numbers, arrays = read_policy(path)
    try:
        return _restore(campaign, numbers, arrays)
    except (ValueError, TypeError, LookupError):
        raise PolicyFileError(
            f"{printable(path_text(path))} is damaged: its value surface is not well formed"
        ) from None


def _restore(campaign: Campaign, numbers: Mapping[str, float], arrays: Mapping[str, Floats]) -> Policy:
    settings = Settings.from_numbers(numbers)
    surface = _core.Surface(
        settings.budget,
        settings.horizon,
        arrays["nodes"],
        int(numbers["uniform"]),
        int(numbers["cells"]),
        arrays["times"],
        int(numbers["degree"]),
        arrays["clock"],
        arrays["values"],
        campaign.cost_weight,
    )
    return Policy(campaign, surface, settings)


def _worth(value: Any) -> Floats:
    return amounts(value, "value", LARGEST, "the largest amount")


def _in_bulk(compute: Callable[..., Floats], arguments: Mapping[str, NDArray[Any]]) -> Any:
    shape, flat = lined_up(**arguments)
    results = compute(math.prod(shape), *flat)
    return results.reshape(shape) if shape else float(results[0])
