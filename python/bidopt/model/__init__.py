"""Keywords, click curves, price laws and campaigns. Each checks its input once and never changes."""

from bidopt.model.campaign import Campaign
from bidopt.model.curves import BetaPosition, Logistic, SecondPrice, Tabulated
from bidopt.model.discount import Discount
from bidopt.model.keyword import Keyword

__all__ = ["BetaPosition", "Campaign", "Discount", "Keyword", "Logistic", "SecondPrice", "Tabulated"]
