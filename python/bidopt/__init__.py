"""What to bid on each keyword, given the budget and the time left."""

from bidopt import examples, reference
from bidopt.campaign_file import read_campaign
from bidopt.errors import (
    AccuracyWarning,
    DivergenceError,
    InputError,
    LimitError,
    PolicyFileError,
    StabilityWarning,
    UnknownKeywordError,
)
from bidopt.model import BetaPosition, Campaign, Discount, Keyword, Logistic, SecondPrice, Tabulated

__version__ = "0.1.0"

__all__ = [
    "AccuracyWarning",
    "BetaPosition",
    "Campaign",
    "Discount",
    "DivergenceError",
    "InputError",
    "Keyword",
    "LimitError",
    "Logistic",
    "PolicyFileError",
    "SecondPrice",
    "StabilityWarning",
    "Tabulated",
    "UnknownKeywordError",
    "__version__",
    "examples",
    "read_campaign",
    "reference",
]
