import bidopt as bo


def every_kind():
    """A campaign that uses every field. `tests/samples/campaign-v1.json` holds the same one."""
    keywords = [
        bo.Keyword("red shoes", 50, 50, bo.BetaPosition(20, 0.8), bo.Discount([0.9, 0.95])),
        bo.Keyword('café "1"', 0, 0, bo.Logistic(0.5, 2, 3), bo.Discount([0.5, 1], [1, 3]), traffic=[1, 3]),
        bo.Keyword("table", 7, 9, bo.Tabulated([1, 2], [0.1, 0.3], prices=[0.5, 1.5]), min_bid=0.5, max_bid=4),
        bo.Keyword("auction", 8, 2, bo.SecondPrice([0, 1, 2], [1, 1, 2])),
        bo.Keyword("function", 3, 4, lambda bid: 0.25 if bid >= 1 else 0.0, bo.Discount([0.95, 0.9])),
    ]
    metadata = {"currency": "EUR", "ids": {"table": ["1", 2]}}
    return bo.Campaign(
        keywords, min_bid=0.1, max_bid=30, tick=0.05, cost_weight=1.3, traffic=[0, 2, 4], metadata=metadata
    )
