"""Clicks and prices by bid, and the levels of days, are recovered from data drawn from known curves."""

from dataclasses import replace

import numpy as np
import pytest

from bidopt.account.observations import from_records
from bidopt.account.records import LOG, Auctions, Record, Simulation
from bidopt.learning import learner
from bidopt.learning.learner import learn
from tests.support.observed import MONDAY, PER_CLICK, elasticities, keywords, observed


def varied_bids(days=30, count=20, scatter=0.15):
    bids = np.random.default_rng(1).lognormal(0, scatter, (days, count))
    bids[-1] = 1
    return bids


@pytest.mark.parametrize(("clicks", "price"), [(0.3, 1.0), (1.0, 0.5), (4.5, 0.77)])
def test_elasticities_are_learnt(clicks, price):
    bids = varied_bids()
    beliefs = learn(observed(bids, 10 * bids**clicks, price=0.8 * bids**price), PER_CLICK)
    of_clicks, of_price = elasticities(beliefs).mean(axis=1)
    assert of_clicks == pytest.approx(clicks, rel=0.2)
    assert of_price == pytest.approx(price, abs=0.12)
    assert beliefs.expected(beliefs.bids)[0].mean() == pytest.approx(10, rel=0.07)


def test_with_no_history_it_is_unsure_of_the_elasticity():
    beliefs = learn(from_records(keywords(1, bid=1.0, clicks=500, cost=400, days=30)), PER_CLICK)
    assert beliefs.elasticity.low[0] < 0.4 and beliefs.elasticity.high[0] > 2
    here, doubled = (beliefs.clicks(np.array([bid])) for bid in (1.0, 2.0))
    assert here.mean == pytest.approx(500 / 30, rel=0.01)
    assert doubled.high / doubled.low > 2 > here.high / here.low


def test_a_sharp_curve_with_second_prices_is_bid_at_its_value():
    bids = varied_bids(scatter=0.25)
    won = np.clip((bids - 0.8) / 0.3, 0, 1)  # The rival bids evenly from 0.8 to 1.1.
    beliefs = learn(observed(bids, 30 * won, price=0.8 + 0.15 * won), PER_CLICK)
    clicks, cost = beliefs.expected(np.tile([0.6, 0.95, 1.4], (20, 1)))
    assert clicks.mean(axis=0) == pytest.approx([0, 15, 30], abs=2)
    assert cost[:, 2].sum() / clicks[:, 2].sum() == pytest.approx(0.95, rel=0.03)


def test_a_price_above_the_bid_is_learnt():
    bids = varied_bids()
    beliefs = learn(observed(bids, 5 * bids, price=1.8 * bids), PER_CLICK)
    assert beliefs.price(np.full(20, 1.2)).mean == pytest.approx(1.8 * 1.2, rel=0.03)
    assert (beliefs.price(beliefs.highest_bids(np.full(20, 1.5))).mean <= 1.5).all()


def test_no_bid_rises_far_past_the_worth_of_a_click_however_low_its_price():
    bids = varied_bids()
    beliefs = learn(observed(bids, 10 * bids**2, price=0.1 * bids), PER_CLICK)
    assert beliefs.highest_bids(np.full(20, 0.7)) == pytest.approx(2 * 0.7)
    assert beliefs.highest_bids(np.full(20, 0.4)) == pytest.approx(1)  # The standing bid is not forced down.


def test_a_keyword_whose_bid_never_moved_borrows_its_campaigns_curve():
    bids, steep = varied_bids(count=40), np.arange(40) < 20
    bids[:, [0, 39]] = 1
    records = keywords(40, bid=1.0, campaign=np.where(steep, "steep", "flat").tolist())
    found = elasticities(learn(observed(bids, 10 * bids ** np.where(steep, 3, 0.4), records=records), PER_CLICK))[0]
    assert found[0] > 2 and found[39] < 0.8


def test_busy_days_are_not_taken_for_the_effect_of_a_bid():
    busy = np.arange(28)[:, None] >= 14
    bids = np.where(busy & (np.arange(20) < 10), 1.3, 1.0)  # Half of the bids rise just as all traffic doubles.
    found = elasticities(learn(observed(bids, 10 * np.where(busy, 2, 1) * bids**0.5), PER_CLICK))[0]
    assert found[:10].mean() == pytest.approx(0.5, abs=0.25)  # Ignoring the days would give 3.1.


def test_raising_every_bid_at_once_still_shows_their_effect():
    bids = np.where(np.arange(28)[:, None] >= 14, 1.3, 1.0) * np.ones(20)
    beliefs = learn(observed(bids, 5 * bids**4), PER_CLICK)
    assert beliefs.expected(bids[-1])[0].sum() == pytest.approx(100 * 1.3**4, rel=0.1)
    assert beliefs.expected(bids[0])[0].sum() == pytest.approx(100, rel=0.15)


def test_weekdays_are_learnt():
    week = np.array([1.2, 1.2, 1.1, 1.1, 1.0, 0.6, 0.8])
    beliefs = learn(observed(np.ones(20), 10 * np.tile(week, 6)[:-2, None]), PER_CLICK)
    assert beliefs.weekdays == pytest.approx(week, abs=0.08)
    assert beliefs.level(3) == pytest.approx([0.6, 0.8, 1.2], abs=0.1)  # The last day was a Friday.


@pytest.mark.parametrize("stated", [True, False])
def test_days_cut_short_by_the_budget_are_not_taken_for_low_demand(stated):
    levels = np.random.default_rng(2).lognormal(0, 0.3, 60)
    seen = observed(np.ones(20), 10 * levels[:, None] / levels.mean())  # An average day would spend 160.
    served = np.minimum(1, 140 / np.bincount(seen.first - MONDAY, seen.cost))[seen.first - MONDAY]
    seen = replace(seen, **{name: getattr(seen, name) * served for name in ("impressions", "clicks", "cost")})
    beliefs = learn(seen, PER_CLICK, budget=140 if stated else None)
    assert seen.cost.sum() / 60 < 135
    assert beliefs.expected(beliefs.bids)[1].sum() == pytest.approx(160, rel=0.08)


def test_a_budget_that_days_went_over_cut_none_short():
    seen = observed(np.ones(20), 10 * np.random.default_rng(2).lognormal(0, 0.3, (60, 1)))
    assert learn(seen, PER_CLICK, budget=seen.cost.sum() / 60).days.cut_short < 0.5


@pytest.mark.parametrize("share", [0.96, 0.98, 1, 1.02])
@pytest.mark.parametrize("seed", range(4))
def test_a_steady_account_is_not_taken_to_be_held_at_a_budget_near_its_usual_spend(seed, share):
    spends = 0.8 * np.random.default_rng(seed).poisson(200, 28)
    beliefs = learn(spending(*spends), PER_CLICK, budget=share * spends.mean())
    assert beliefs.days.limited == 0
    assert beliefs.expected(beliefs.bids)[1].sum() == pytest.approx(spends.mean(), rel=0.02)


def test_spend_that_stays_near_the_budget_while_bids_move_shows_a_limit():
    random = np.random.default_rng(0)
    bids = np.repeat([1, 1.3, 1.6, 1.25], 7)[:, None] * random.lognormal(0, 0.15, (28, 20))
    assert learn(spending(*160 * random.lognormal(0, 0.04, 28), bids=bids), PER_CLICK, budget=160).days.limited > 0.9


def spending(*spends, bids=None):
    """Days on which 20 keywords spent exactly these amounts, by default at unmoved bids."""
    bids = np.ones((len(spends), 20)) if bids is None else bids
    seen = observed(bids, 10 * bids, price=0.8 * bids)
    day = seen.first - MONDAY
    scale = (np.array(spends) / np.bincount(day, seen.cost))[day]
    return replace(seen, **{name: getattr(seen, name) * scale for name in ("impressions", "clicks", "cost")})


def test_it_takes_many_cut_days_to_show_demand_far_over_the_budget():
    """Bids that spend just their budget on average have three busy days in a row one time in eight, or more often."""
    few, many = (learn(spending(*[160] * days), PER_CLICK, budget=160) for days in (3, 30))
    assert 160 < few.expected(few.bids)[1].sum() < 1.2 * 160 < many.expected(many.bids)[1].sum()


@pytest.mark.parametrize(
    ("spends", "low", "high"),
    [([140], 0.3, 0.9), ([160], 0.9, 1), ([200], 0, 0), ([40], 0, 0), (range(90, 130, 4), 0, 0)],
)
def test_a_limit_is_allowed_for_once_it_is_seen_or_before_it_could_be(spends, low, high):
    assert low <= learn(spending(*spends), PER_CLICK, budget=160).days.limited <= high


def test_where_rivals_set_prices_one_more_click_costs_about_the_bid_or_more():
    bids = np.geomspace(0.7, 1.4, 60)
    seen = observed(bids * np.ones((30, 1)), 10.0, price=0.55 * bids**0.5)
    clicks, cost = learn(seen, PER_CLICK._replace(per_click=0.7)).expected(bids[:, None] * [0.98, 1.02])
    assert np.diff(cost).sum() / (bids @ np.diff(clicks)[:, 0]) > 0.9


def test_a_high_return_at_prices_that_follow_the_bids_suggests_gentle_curves():
    """At a first price, a bid that is best for a return of 4 has an elasticity of 1 / (4 - 1)."""
    bids = np.geomspace(0.3, 3, 60) * np.ones((30, 1))
    seen = observed(bids, 10.0, price=0.75 * bids)
    beliefs = learn(seen, PER_CLICK._replace(per_click=4 * seen.cost.sum() / seen.clicks.sum()))
    assert elasticities(beliefs)[0].mean() == pytest.approx(1 / 3, rel=0.2)


def test_the_share_served_under_a_budget_is_that_of_sampled_days():
    days = learn(observed(np.ones(20), 10 * np.random.default_rng(2).lognormal(0, 0.3, (60, 1))), PER_CLICK).days
    days = replace(days, limited=1.0)
    levels = np.outer(days.weekdays, np.random.default_rng(0).lognormal(-(days.scatter**2) / 2, days.scatter, 10**5))
    spend = np.array([0, 70, 100, 300.0])
    assert days.served(spend, 100) == pytest.approx(
        [1, *(np.minimum(levels, 100 / x).mean() for x in spend[1:])], 0.003
    )


def test_a_week_with_hardly_a_click_may_cost_nothing():
    beliefs = learn(observed(np.ones((60, 2)), 0.05), PER_CLICK)  # Half of such weeks have no click.
    assert 0.2 < (beliefs.draws(beliefs.bids, days=7).spend == 0).mean() < 0.8


@pytest.mark.parametrize(("prices", "low", "high"), [("own", 0.75, 1.0), ("rivals", 0.0, 0.7)])
def test_unmoved_bids_show_whether_rivals_set_the_prices(prices, low, high):
    bids = np.geomspace(0.5, 2, 60) * np.ones((30, 1))
    beliefs = learn(observed(bids, 5.0, price=0.5 * bids if prices == "own" else 0.4 * bids**0.4), PER_CLICK)
    assert low < elasticities(beliefs)[1].mean() < high


def test_clicks_follow_a_keywords_recent_volume():
    clicks = np.full((60, 20), 20.0)
    clicks[40:, :5] *= 2
    clicks[40:, 5:10] /= 2
    found = learn(observed(np.ones(20), clicks), PER_CLICK).expected(np.ones(20))[0]
    assert found[:5].mean() / found[5:10].mean() > 2.8  # It is 4 now, and 1.6 over all the days.


def test_a_simulation_shows_the_curve():
    bids = np.array([0.5, 0.7, 1.0, 1.4, 2.0])
    clicks = 400 / (1 + (1.4 / bids) ** 4)
    simulation = Simulation(7, bids, clicks, 0.7 * bids * clicks)
    records = keywords(1, bid=1.0, clicks=300, cost=210, days=30, simulation=simulation)
    found = learn(from_records(records), PER_CLICK).expected(bids[None, 1:])[0][0]
    assert found == pytest.approx(10 * clicks[1:] / clicks[2], rel=0.2)


def test_an_auction_log_shows_the_curve():
    bids, entered = np.array([0.5, 1.0, 2.0]), np.array([1e4, 3e4, 1e4])
    chances = 0.1 / (1 + (1.2 / bids) ** 3)
    log = Auctions(bids, entered, entered * chances, entered * chances * bids, 0, 0)
    record = Record(LOG, "a", clicks=log.clicks.sum(), cost=log.cost.sum(), impressions=5e4, days=10, auctions=log)
    found = learn(from_records([record]), PER_CLICK).expected(bids[None])[0][0]
    # The true steepness lies between two that are tabulated, which leaves errors of a few percent of the ceiling.
    assert found == pytest.approx(5000 * chances, abs=0.03 * 500)


def test_rows_in_any_order_give_the_same_beliefs():
    seen = observed(varied_bids(10), 5.0)
    order = np.random.default_rng(0).permutation(len(seen))
    shuffled = replace(seen, **{k: v[order] for k, v in vars(seen).items() if isinstance(v, np.ndarray)})
    one, again, other = (learn(each, PER_CLICK).expected(np.full(20, 1.2)) for each in (seen, seen, shuffled))
    assert np.array_equal(one, again) and np.allclose(one, other, rtol=1e-4)


def test_a_large_account_is_fitted_in_blocks(monkeypatch):
    monkeypatch.setattr(learner, "_BLOCK", 15)
    bids, sizes = varied_bids(count=40), np.geomspace(50, 5, 40)
    records = keywords(40, bid=1.0, ad_group=[str(k % 7) for k in range(40)])
    beliefs = learn(observed(bids, sizes * bids**2, records=records), PER_CLICK)
    assert beliefs.expected(beliefs.bids)[0] == pytest.approx(sizes, rel=0.25)
    assert elasticities(beliefs)[0].mean() == pytest.approx(2, rel=0.1)
