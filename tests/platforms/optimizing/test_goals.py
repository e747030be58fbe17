"""Targets, monthly budgets and campaigns' own rules, on an account that spends 400 a day at a return of 3."""

from datetime import date

import pytest

import bidopt as bo
from tests.support.shop_reports import KEYWORDS, new_bids, warning_names


def by_name(proposal):
    return {campaign.name: campaign for campaign in proposal.campaigns}


@pytest.mark.parametrize("target", [{"target_roas": 3.5}, {"target_acos": 1 / 3.5}])
def test_a_return_is_met_with_nothing_to_spare(report, target):
    proposal = bo.optimize(report(), budget=1000, **target)
    assert 3.5 <= proposal.proposed.revenue / proposal.proposed.spend < 3.53
    assert proposal.binding == "target" and "The target binds, not the budget" in proposal.goal


def test_a_return_is_of_revenue_whatever_the_margin(report):
    proposed = bo.optimize(report(), target_roas=3.5, margin=0.2).proposed
    assert 3.5 <= proposed.revenue / proposed.spend < 3.53
    assert proposed.profit == pytest.approx(0.2 * proposed.revenue - proposed.spend)


def test_a_cost_per_conversion_needs_no_value(report):
    proposal = bo.optimize(report(without=["Conv. value"]), target_cpa=12)
    assert 11.9 < proposal.proposed.spend / proposal.proposed.conversions <= 12
    assert any("worth its target" in sentence for sentence in proposal.assumed)


def test_the_budget_binds_where_the_target_would_allow_more(report):
    proposal = bo.optimize(report(), budget=350, target_roas=2.5)
    assert 348 < proposal.proposed.spend <= 350 and proposal.proposed.revenue > 2.5 * 350
    assert proposal.binding == "budget"


def test_a_target_beyond_one_step_says_what_can_be_had_now_and_later(report):
    proposal = bo.optimize(report(), target_roas=8)
    reached = proposal.proposed.revenue / proposal.proposed.spend
    (warning,) = (warning for warning in proposal.warnings if warning.name == "target_not_met")
    assert 3.5 < reached < 8
    assert "within one step" in warning and f"a return of {reached:.2f}" in warning
    assert "Further runs can reach a return of 8.0" in warning


def test_a_target_beyond_any_bids_is_serious(report):
    proposal = bo.optimize(report(), target_roas=1e5)
    assert any(w.name == "target_not_met" and w.serious and "by any bids" in w for w in proposal.warnings)


@pytest.mark.parametrize(
    ("goal", "words"),
    [
        ({"target_acos": 25}, "`target_acos` is 2,500%. For 25%, write 0.25."),
        ({"target_roas": 400}, "`target_roas` is 40,000%. For 400%, write 4."),
        ({"budget": 400, "campaigns": {"Boots": {"target_acos": 40}}}, "In `campaigns`, the target_acos of 'Boots' is"),
    ],
)
def test_a_percentage_that_was_given_as_a_number_is_noticed(report, goal, words):
    proposal = bo.optimize(report(), **goal)
    assert any(warning.name == "likely_percentage" and words in warning for warning in proposal.warnings)


def test_the_months_rest_is_spread_over_the_days_after_the_reports(report, history):
    bo.optimize(report(), budget=400, history=history)
    proposal = bo.optimize(report(date(2026, 3, 31), 1), monthly_budget=11_000, history=history)
    assert (proposal.day, proposal.month.spent, proposal.month.days_left) == (date(2026, 4, 1), 0, 30)
    proposal = bo.optimize(report(date(2026, 4, 1), 10), history=history)
    assert (proposal.month.spent, proposal.month.days_left) == (pytest.approx(4000), 20)
    assert proposal.proposed.spend == pytest.approx(7000 / 20, rel=0.02)
    assert not proposal.warnings


def test_days_of_the_month_that_no_report_covers_are_estimated_with_a_warning(report):
    proposal = bo.optimize(report(date(2026, 4, 3), 8), monthly_budget=12_000, as_of="2026-04-14")
    assert (proposal.month.spent, proposal.month.days_estimated) == (pytest.approx(13 * 400, rel=0.02), 5)
    assert "missing_days" in warning_names(proposal)


def test_a_period_across_the_start_of_the_month_is_shared_with_a_warning(report):
    proposal = bo.optimize(report(date(2026, 3, 12), 30), monthly_budget=12_000)
    assert proposal.month.spent == pytest.approx(10 * 400)
    assert "missing_days" in warning_names(proposal)


def test_a_spent_month_steps_every_bid_down_and_says_to_pause(report):
    proposal = bo.optimize(report(days=20), monthly_budget=7000)
    assert new_bids(proposal) == {"red shoes": 0.7, "blue shoes": 1.4, "rain boots": 1.05, "cheap boots": 1.05}
    assert any(warning.name == "budget_spent" and warning.serious for warning in proposal.warnings)


def test_the_backstops_keep_a_month_that_one_step_cannot(report):
    # Twenty days of March have spent 8,000, which leaves 100 for each of the other eleven.
    proposal = bo.optimize(report(days=20), monthly_budget=9100)
    assert proposal.budget <= 100 < proposal.proposed.spend
    assert sum(campaign.daily_budget for campaign in proposal.campaigns) == pytest.approx(proposal.budget, abs=0.05)


def test_a_month_is_filled_only_while_the_last_clicks_may_pay(report):
    def planned(**budget):
        return bo.optimize(report(date(2026, 3, 2)), value_per_click=2, **budget)

    best = planned(budget=1e6).proposed
    near, far = (planned(monthly_budget=30 * factor * best.spend) for factor in (1.1, 3))
    assert near.proposed.spend == pytest.approx(1.1 * best.spend, rel=0.02)
    assert near.proposed.profit > 0.98 * best.profit and "the month's budget is used" in near.goal
    assert far.proposed.spend == pytest.approx(best.spend, rel=0.02) and far.binding != "budget"


def test_a_month_needs_dates(report):
    path = report()
    path.write_text(path.read_text().split("\n", 2)[2])
    with pytest.raises(bo.InputError, match="`monthly_budget` needs"):
        bo.optimize(path, monthly_budget=9000, days=30)


def test_the_campaigns_daily_budgets_share_the_accounts(report):
    tight, loose = (bo.optimize(report(), budget=budget) for budget in (380, 1e5))
    assert 379.9 < sum(campaign.daily_budget for campaign in tight.campaigns) <= 380
    assert sum(campaign.proposed.spend for campaign in tight.campaigns) == pytest.approx(tight.proposed.spend)
    assert all(c.daily_budget == pytest.approx(c.proposed.spend, rel=0.01) for c in tight.campaigns)
    assert all(c.daily_budget == pytest.approx(1.5 * c.proposed.spend, abs=0.01) for c in loose.campaigns)
    assert any("2 campaigns share one budget" in note for note in tight.notes)


def test_an_idle_campaign_can_afford_a_click_and_takes_nothing_from_the_others(report):
    campaigns = by_name(bo.optimize(report(keywords=KEYWORDS | {"hats": ("Hats", 50, 0, 0, 0, 0, 0)}), budget=380))
    assert campaigns["Hats"].daily_budget >= 35
    assert campaigns["Shoes"].daily_budget >= campaigns["Shoes"].proposed.spend - 0.01


def test_a_campaign_keeps_its_own_budget_or_target(report, tmp_path):
    rules = tmp_path / "campaigns.toml"
    rules.write_text('[Shoes]\nbudget = 130\n\n["boots"]\ntarget_acos = "50%"\n')
    proposal = bo.optimize(report(), budget=1000, campaigns=rules)
    shoes, boots = by_name(proposal)["Shoes"], by_name(proposal)["Boots"]
    assert 128 < shoes.proposed.spend <= 130 == shoes.daily_budget
    assert 0.49 < boots.proposed.spend / boots.proposed.revenue <= 0.5
    assert "'Shoes' its own budget binds" in proposal.goal


def test_a_campaign_that_is_left_alone_still_uses_the_budget(report):
    proposal = bo.optimize(report(), budget=380, campaigns={"Boots": {"leave_alone": True}})
    assert new_bids(proposal).keys() <= {"red shoes", "blue shoes"}
    assert by_name(proposal)["Boots"].left_alone
    assert by_name(proposal)["Shoes"].proposed.spend == pytest.approx(380 - 240, rel=0.06)


def test_a_budget_under_what_is_left_alone_says_so(report):
    proposal = bo.optimize(report(), budget=200, campaigns={"Boots": {"leave_alone": True}})
    fixed = f"{by_name(proposal)['Boots'].today.spend:.2f} is on keywords that may not be changed"
    assert any("by any bids" in warning and fixed in warning for warning in proposal.warnings)


def test_a_campaigns_own_conversion_value_is_used(report):
    proposal = bo.optimize(report(), budget=1e4, campaigns={"Boots": {"value_per_conversion": 1000}})
    boots = by_name(proposal)["Boots"].today
    assert boots.revenue == pytest.approx(1000 * boots.conversions)
    assert new_bids(proposal)["cheap boots"] > 1.5
    low, high = proposal.intervals["today"]["revenue"]
    assert low < proposal.today.revenue < high


@pytest.mark.parametrize(
    "content",
    [
        b'["Shoes"]\nbudget = 130',
        b"\xef\xbb\xbf[Shoes]\r\nBudget = 130.0\r\n",
        "[campaigns.Shoes]\nbudget = 130".encode("utf-16"),
        '[Shoes]\nbudget =\u00a0"130"'.encode(),
        b"# Ours\r' shoes' = { budget = 130 }",
    ],
)
def test_the_rules_are_read_however_they_were_saved(report, tmp_path, content):
    (tmp_path / "rules").write_bytes(content)
    assert by_name(bo.optimize(report(), budget=1000, campaigns=tmp_path / "rules"))["Shoes"].daily_budget == 130


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[Shoe]\nbudget = 1", "no such campaign. The nearest: 'Shoes'"),
        ("[Shoes]\nbugdet = 1", "no setting 'bugdet'"),
        ("[Shoes]\nbudget = -1", "rules: campaign 'Shoes': budget must be above 0"),
        ("[Shoes]\nbudget = '30%'", "budget must be a number"),
        ("[Shoes]\nbudget = true", "budget must be a number"),
        ("[Shoes]\nbudget = 1,5", "not valid TOML.*line 2"),
        ("[Shoes.com]\nbudget = 1", "has a dot in quotes"),
        ("budget = 1", "must be a table"),
        ("[Shoes]\nleave_alone = 'no'", "true or false"),
        ("[Shoes]\nleave_alone = true\nbudget = 5", "is left alone"),
        ("[Shoes]\ntarget_roas = 4\ntarget_cpa = 5", "keep one"),
        ("[Shoes]\nbudget = 4\n[shoes]\nbudget = 5", "two entries"),
    ],
)
def test_a_slip_in_the_rules_is_refused(report, tmp_path, text, message):
    (tmp_path / "rules").write_text(text)
    with pytest.raises(bo.InputError, match=message):
        bo.optimize(report(), budget=1000, campaigns=tmp_path / "rules")
