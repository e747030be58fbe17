"""Solves for the value function V(B, T), the best expected total with budget B and time T left.

    dV/dT = sum over keywords of  rate * max over allowed bids b <= B of
            G(b) * E[value - cost_weight * P + V(B - P, T) - V(B, T)],        V(B, 0) = 0

`G(b)` is the chance of a click and `P` its price. This is equation 34 of Dayanik and Sezer (2022), slightly widened.
"""

import warnings
from collections.abc import Callable

from bidopt import _core
from bidopt._base.checks import AMOUNT, Range
from bidopt._base.progress import check_progress
from bidopt._base.text import shown
from bidopt._base.threads import thread_count
from bidopt._base.times import Duration, in_days
from bidopt.errors import AccuracyWarning, DivergenceError, InputError, LimitError, StabilityWarning
from bidopt.model import Campaign
from bidopt.model.access import market_of
from bidopt.policy import Policy, Settings
from bidopt.policy.access import settings_of
from bidopt.policy.grid import UniformGrid
from bidopt.policy.summary import STATUSES

DEFAULT_TOL = 1e-4  # The same as the core's, in cpp/options.hpp.
TOLERANCES = Range(1e-15, 0.5, zero=False)
MAX_GRID_SEARCHES = 10**11  # keywords x budget cells x time steps, for a UniformGrid


def solve(
    campaign: Campaign,
    budget: float,
    horizon: Duration = 1.0,
    *,
    tol: float | None = None,
    max_work: float | None = None,
    grid: UniformGrid | None = None,
    threads: int | None = None,
    progress: Callable[[float], object] | None = None,
) -> Policy:
    """Return the policy that earns the most from `budget` over `horizon` without ever overspending.

    Parameters
    ----------
    campaign : Campaign
        The keywords and the rules for their bids.
    budget : float
        The most that may be spent over the horizon.
    horizon : float, str or timedelta
        The time to plan for: a number of days, or a duration such as "6h".
    tol : float, optional
        If it is left out, the policy earns within 1e-4 of the optimum, and `value(b, horizon)` is within 1e-4 of the
        full budget's value for `b` from a tenth of the budget up. Other values are as good as `policy.error` says.
        Where the budget buys only a few clicks, `value` is a staircase, and `policy.info.value_error` says how far off
        it can be beside a step. If `tol` is given, values are held to it at every time left, and to ten times as much
        below a tenth of the budget. With a tick or a minimum bid that can take a hundred times as long.
    max_work : float, optional
        Stops the solve after about this much work, and returns the best policy so far, with the status "work_limit"
        and no warning. A unit is about a microsecond of one core. Work is counted and not timed, so the result is the
        same on any machine. One rough solve is always finished, and `policy.info.work` says what a solve took.
    grid : UniformGrid, optional
        Runs the paper's Fig. 1 on this grid, instead of choosing grids.
    threads : int, optional
        The most threads to use; by default, every usable CPU. The result does not depend on it.
    progress : callable, optional
        Called with the fraction done, a few times a second and once at the end. It stops the solve by raising.

    Returns
    -------
    Policy
        Its `status` says how the solve ended, and its `info` what the solve did.

    Raises
    ------
    InputError
        If an argument is not valid.
    LimitError
        If `grid` is too large, or the campaign's amounts are too far apart in size to be solved.
    DivergenceError
        If the time steps of `grid` are far too long.

    Warns
    -----
    AccuracyWarning
        If the solve cannot keep its promise within its own limits.
    StabilityWarning
        If a time step of `grid` expects more than one click.

    Examples
    --------
    >>> policy = bo.solve(bo.examples.ten_keywords().replace(tick=0.01), budget=2500)
    >>> policy.status, round(policy.value(2500, 1), -1)
    ('solved', 4900.0)
    """
    policy = solve_quietly(
        campaign, budget, horizon, tol=tol, max_work=max_work, grid=grid, threads=threads, progress=progress
    )
    if (warning := warning_for(policy)) is not None:
        warnings.warn(warning, stacklevel=2)
    return policy


def solve_quietly(
    campaign: Campaign,
    budget: float,
    horizon: Duration = 1.0,
    *,
    tol: float | None = None,
    max_work: float | None = None,
    grid: UniformGrid | None = None,
    threads: int | None = None,
    progress: Callable[[float], object] | None = None,
    may_stand_in: bool = True,
) -> Policy:
    """`solve` without its warning, which `warning_for` gives. Without `may_stand_in`, every keyword is searched."""
    budget = AMOUNT.number(budget, "budget")
    horizon = in_days(horizon, "horizon")
    tol, max_work = checked_tol(tol), checked_max_work(max_work)
    workers = thread_count(threads)
    check_progress(progress)
    market = market_of(campaign)
    asked = budget, horizon, tol or DEFAULT_TOL, tol is not None
    if grid is None:
        surface, status, error, measured = _core.solve(
            market, budget, horizon, tol, max_work, may_stand_in, workers, progress
        )
        settings = Settings(*asked, error, STATUSES[status], measured)
    else:
        _check_grid(grid, len(campaign), max_work)
        marched, error, stable, safe = _core.solve_uniform(
            market, budget, horizon, grid.budget_cells, grid.time_steps, tol or DEFAULT_TOL, workers, progress
        )
        if marched is None:
            raise DivergenceError(f"the solve diverged with time_steps={grid.time_steps}; {_safe_steps(safe)}")
        surface = marched
        measured = {"passes": 1, "keywords_searched": len(campaign), "value_error": error, "correction": 0}
        settings = Settings(*asked, error, "solved" if stable else "unstable", measured, grid, safe)
    if progress is not None:
        progress(1.0)
    return Policy(campaign, surface, settings)


def checked_tol(tol: float | None) -> float | None:
    """Check a `tol` argument, which may be left out."""
    return None if tol is None else TOLERANCES.number(tol, "tol")


def checked_max_work(max_work: float | None) -> float | None:
    """Check a `max_work` argument, which may be left out."""
    return None if max_work is None else AMOUNT.number(max_work, "max_work")


def warning_for(policy: Policy) -> Warning | None:
    """Return the warning that solving for this policy calls for, if any."""
    if policy.grid is not None and policy.status == "unstable":
        return StabilityWarning(
            f"time_steps={policy.grid.time_steps} allows more than one expected click a step, which can make the solve "
            f"unstable; {_safe_steps(settings_of(policy).safe_steps)}. policy.error is {policy.error:.3g}"
        )
    if policy.status == "inaccurate":
        return AccuracyWarning(
            f"the solve could not reach tol={policy.tol:g} within its limits; policy.error is {policy.error:.3g} "
            f"in a value of {policy.value(policy.budget, policy.horizon):.6g}; a larger tol is quicker"
        )
    return None


def _safe_steps(steps: float) -> str:
    return f"time_steps={steps:.0f} or more is safe"


def _check_grid(grid: UniformGrid, keywords: int, max_work: float | None) -> None:
    if not isinstance(grid, UniformGrid):
        raise InputError(f"grid must be a UniformGrid or None, not {shown(grid)}")
    if max_work is not None:
        raise InputError("`max_work` cannot be used with `grid`, whose size sets the work")
    if keywords * grid.budget_cells * grid.time_steps > MAX_GRID_SEARCHES:
        raise LimitError(
            f"keywords x budget_cells x time_steps can be at most {MAX_GRID_SEARCHES:,}; "
            "leave out grid= and the solver chooses its own"
        )
