import numpy as np
import pytest

import bidopt as bo

NAN = np.nan
COLUMNS = {
    "keyword": ["a", "b", "c"],
    "rate": [1, 0, 3],
    "value": [4.0, 5.0, 0.0],
    "competition": [20, NAN, None],
    "decay": [0.8, NAN, NAN],
    "ceiling": [NAN, 0.5, 0.2],
    "midpoint": [NAN, 2, 1],
    "steepness": [NAN, 3, 2],
    "price_low": [0.57, NAN, 0.07],
    "price_high": [0.58, NAN, 0.07],
    "max_bid": [NAN, 3, NAN],
    "traffic": [None, [1, 3], [1, 0, 2]],
}
KEYWORDS = (
    bo.Keyword("a", 1, 4, bo.BetaPosition(20, 0.8), bo.Discount([0.57, 0.58])),
    bo.Keyword("b", 0, 5, bo.Logistic(0.5, 2, 3), max_bid=3, traffic=[1, 3]),
    bo.Keyword("c", 3, 0, bo.Logistic(0.2, 1, 2), bo.Discount([0.07]), traffic=[1, 0, 2]),
)


def test_columns_give_the_campaign_that_objects_give():
    campaign = bo.Campaign.from_columns(COLUMNS, tick=0.01, max_bid=9, traffic=[2, 1])
    assert campaign == bo.Campaign(KEYWORDS, tick=0.01, max_bid=9, traffic=[2, 1])
    assert campaign.keywords == KEYWORDS
    assert bo.Campaign.from_columns(**COLUMNS) == bo.Campaign(KEYWORDS)


def test_a_data_frame_with_its_own_headings_index_and_types():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(COLUMNS, index=[7, 5, 6]).assign(notes="x").convert_dtypes()
    assert bo.Campaign.from_columns(frame.rename(columns={"price_low": "Price Low"})) == bo.Campaign(KEYWORDS)


def test_numbers_broadcast_and_arrays_are_copied():
    rate, profiles = np.array([1.0, 2.0]), np.array([[1.0, 3.0], [2.0, 0.0]])
    campaign = bo.Campaign.from_columns(
        keyword=np.array([11, 12]), rate=rate, value=3, competition=2, decay=1, traffic=profiles
    )
    rate[:] = profiles[:] = 9
    assert campaign.keywords == (
        bo.Keyword("11", 1, 3, bo.BetaPosition(2, 1), traffic=[1, 3]),
        bo.Keyword("12", 2, 3, bo.BetaPosition(2, 1), traffic=[1, 0]),
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rate": [1, NAN, 1]}, "'b': rate"),
        ({"rate": [1, "x", 1]}, "'b': rate must be a number"),
        ({"rate": np.ma.array([1, 2, 3], mask=[0, 1, 0])}, "'b': rate"),
        ({"rate": [1, 2]}, "rate must have one number for each of the 3"),
        ({"value": [1, 1, -1]}, "'c': value must be 0 or more"),
        ({"keyword": ["a", "b", "a"]}, "'a': duplicate"),
        ({"keyword": ["a", None, "c"]}, "index 1"),
        ({"ceiling": [0.1, 0.5, 0.2]}, "'a': .*not both"),
        ({"ceiling": [NAN, 1.5, 0.2]}, "'b': ceiling must be at most 1"),
        ({"midpoint": [NAN, 2, NAN]}, "'c': midpoint"),
        ({"price_low": [0.6, NAN, 0.07]}, "'a': price_low 0.6 is above"),
        ({"price_low": [0.57, 0.5, 0.07]}, "'b': price_high"),
        ({"price_low": 0.941, "price_high": 0.949}, "'a': no whole hundredth"),
        ({"min_bid": [0, 4, 0]}, "'b': min_bid 4 is above"),
        ({"traffic": np.array([[1, 1], [1, 1], [0, 0]])}, "'c': traffic must not be all zero"),
        ({"traffic": np.array([[1, 1], [1, -1], [1, 0]])}, "'b': traffic must be 0 or more"),
    ],
)
def test_errors_name_the_keyword_and_field(changes, message):
    with pytest.raises(bo.InputError, match=message):
        bo.Campaign.from_columns(COLUMNS | changes)


@pytest.mark.parametrize("name", ["keyword", "value", "decay", "price_high"])
def test_a_missing_column_is_named(name):
    with pytest.raises(bo.InputError, match=f"column {name} is missing"):
        bo.Campaign.from_columns({key: column for key, column in COLUMNS.items() if key != name})


def test_too_many_keywords_are_refused_before_any_is_read():
    with pytest.raises(bo.LimitError):
        bo.Campaign.from_columns(keyword=range(5_000_001), rate=1, value=1, competition=1, decay=1)


def test_names_may_come_from_an_iterator(monkeypatch):
    numbers = {"rate": 1, "value": 4, "competition": 20, "decay": 0.8}
    assert bo.Campaign.from_columns(keyword=map(str, range(3)), **numbers).names == ("0", "1", "2")
    monkeypatch.setattr("bidopt.model.checks.MAX_KEYWORDS", 5)
    with pytest.raises(bo.LimitError, match="at most 5 keywords"):
        bo.Campaign.from_columns(keyword=iter(lambda: "endless", None), **numbers)


@pytest.mark.parametrize("weight", [-1, NAN, np.inf, 2e100])
def test_a_bad_weight_far_down_a_matrix_names_its_keyword(weight):
    traffic = np.full((6000, 24), 1e100)
    traffic[5999, 7] = weight
    with pytest.raises(bo.InputError, match="keyword '5999': traffic must be"):
        bo.Campaign.from_columns(keyword=range(6000), rate=1, value=4, competition=20, decay=1, traffic=traffic)
