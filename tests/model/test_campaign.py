import copy
import dataclasses
import math
import pickle

import numpy as np
import pytest

import bidopt as bo
from tests.model.every_kind import every_kind

CURVE = bo.Logistic(0.5, 2, 3)
KEYWORD = bo.Keyword("shoes", 1, 1, CURVE)


def test_columns_are_laid_out_as_the_core_reads_them():
    columns = every_kind()._columns
    assert columns.kind.tolist() == [0, 1, 2, 3, 2]
    assert columns.params.tolist() == [[20, 0.8, 0], [0.5, 2, 3], [0, 0, 0], [0, 0, 0], [0, 0, 0]]
    assert columns.bid_low.tolist() == [0, 0, 0.5, 0, 0]
    assert columns.bid_high.tolist() == [math.inf, math.inf, 4, math.inf, math.inf]
    assert columns.point_start[:5].tolist() == [0, 0, 0, 2, 5]
    assert columns.point_bid[:5].tolist() == [1, 2, 0, 1, 2]
    assert columns.point_chance[:5].tolist() == [0.1, 0.3, 0.25, 0.25, 0.5]
    assert columns.point_price[:5].tolist() == [0.5, 1.5, 0, 1, 2]
    assert columns.law.tolist() == [0, 1, 2, 2, 0]
    assert columns.law_start.tolist() == [0, 2, 4, 5]
    assert columns.law_ratio.tolist() == [0.9, 0.95, 0.5, 1, 1]
    assert columns.law_weight.tolist() == [0.5, 0.5, 0.25, 0.75, 1]
    assert columns.traffic.tolist() == columns.profiles[0].tolist() == [0, 0, 1, 1, 2, 2]
    assert columns.profiles[1].tolist() == [0.5, 0.5, 0.5, 1.5, 1.5, 1.5]


def test_a_pickled_campaign_is_equal_and_still_read_only():
    campaign = every_kind()
    twin = pickle.loads(pickle.dumps(campaign))
    assert {twin} == {campaign}
    assert twin.keywords == campaign.keywords
    for field in dataclasses.fields(twin._columns):
        flags = getattr(twin._columns, field.name).flags
        assert flags.c_contiguous and not flags.writeable


def test_nothing_can_be_changed():
    campaign = every_kind()
    with pytest.raises(AttributeError):
        campaign.tick = 1
    with pytest.raises(AttributeError):
        campaign.keywords[0].rate = 1
    with pytest.raises(TypeError):
        campaign.metadata["ids"]["table"].append(3)
    changed = copy.deepcopy(campaign.metadata)
    changed["ids"]["table"].append(3)
    assert campaign.metadata["ids"] == {"table": ["1", 2]}


@pytest.mark.parametrize(
    ("name", "value"),
    [("min_bid", 1), ("max_bid", None), ("tick", 0.1), ("cost_weight", 0), ("traffic", (1, 2)), ("metadata", {"a": 1})],
)
def test_replace_changes_one_thing(name, value):
    campaign = every_kind()
    changed = campaign.replace(**{name: value})
    assert getattr(changed, name) == value
    assert changed != campaign
    assert changed.keywords[:4] == campaign.keywords[:4]
    with pytest.raises(TypeError, match="budget"):
        campaign.replace(budget=1)


def test_an_own_profile_outlives_a_shared_one_that_equals_it():
    own = bo.Keyword("own", 1, 1, CURVE, traffic=[1, 3])
    changed = bo.Campaign([own, KEYWORD], traffic=[1, 3]).replace(traffic=[3, 1])
    assert changed._columns.profiles.tolist() == [[0.5, 1.5], [1.5, 0.5]]
    assert changed.replace(keywords=[KEYWORD])._columns.profiles.shape == (0, 0)


def test_index():
    campaign = every_kind()
    assert (campaign.index("table"), campaign.index(np.int64(4)), len(campaign)) == (2, 4, 5)
    for unknown in ("boots", 5, -1, 1.0, True, None):
        with pytest.raises(bo.UnknownKeywordError):
            campaign.index(unknown)


@pytest.mark.parametrize("field", ["rate", "value", "min_bid", "max_bid"])
@pytest.mark.parametrize("bad", [math.nan, math.inf, -1, 1e300, 1e-300, 10**400, "1", True, [1], 1j])
def test_a_bad_amount_names_the_keyword_and_field(field, bad):
    with pytest.raises(bo.InputError, match=f"keyword 'shoes': {field} must be"):
        dataclasses.replace(KEYWORD, **{field: bad})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"name": " "}, "name must be text"),
        ({"curve": bo.Logistic}, "'shoes': curve must be"),
        ({"price": 0.9}, "'shoes': price must be a Discount"),
        ({"curve": bo.SecondPrice([1], [1]), "price": bo.Discount([0.9])}, "'shoes': price must be None"),
        ({"traffic": [0, 0]}, "'shoes': traffic must not be all zero"),
        ({"min_bid": 2, "max_bid": 1}, "'shoes': min_bid 2.0 is above"),
    ],
)
def test_bad_keywords(changes, message):
    with pytest.raises(bo.InputError, match=message):
        dataclasses.replace(KEYWORD, **changes)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"keywords": []}, "empty"),
        ({"keywords": [KEYWORD, KEYWORD]}, "'shoes': duplicate"),
        ({"keywords": [KEYWORD, "boots"]}, r"keywords\[1\]"),
        ({"tick": 0}, "tick must be above 0"),
        ({"max_bid": 0}, "max_bid must be above 0"),
        ({"min_bid": 2, "max_bid": 1}, "min_bid"),
        ({"min_bid": 0.11, "max_bid": 0.19, "tick": 0.1}, "no bid is allowed"),
        ({"max_bid": 0.5, "tick": 1}, "no bid is allowed"),
        ({"cost_weight": -1}, "cost_weight"),
        ({"traffic": [1, math.nan]}, "traffic"),
        ({"metadata": {"a": math.nan}}, "metadata"),
        ({"metadata": {"a": object()}}, "metadata"),
    ],
)
def test_bad_campaigns(arguments, message):
    with pytest.raises(bo.InputError, match=message):
        bo.Campaign(**{"keywords": [KEYWORD], **arguments})


@pytest.mark.parametrize(("bid", "tick"), [(0.3, 0.1), (0.07, 0.01), (9876543.21, 0.01), (1234567.89, 0.01)])
def test_limits_on_a_tick_allow_that_bid_despite_rounding(bid, tick):
    assert bo.Campaign([KEYWORD], min_bid=bid, max_bid=bid, tick=tick).max_bid == bid


def test_limits():
    with pytest.raises(bo.LimitError, match="5,000,000"):
        bo.Campaign(range(10**12))
    with pytest.raises(bo.LimitError, match="common multiple"):
        bo.Campaign([bo.Keyword("a", 1, 1, CURVE, traffic=[1] * 101)], traffic=[1] * 103)


def test_the_cores_view_is_cached_and_never_pickled():
    campaign = every_kind()
    assert campaign._market is campaign._market
    assert "_market" not in vars(pickle.loads(pickle.dumps(campaign)))
