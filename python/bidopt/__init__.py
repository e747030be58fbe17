"""What to bid on each keyword, given the budget and the time left."""

from bidopt.errors import (
    AccuracyWarning,
    DivergenceError,
    InputError,
    LimitError,
    PolicyFileError,
    StabilityWarning,
    UnknownKeywordError,
)

__version__ = "0.1.0"

__all__ = [
    "AccuracyWarning",
    "DivergenceError",
    "InputError",
    "LimitError",
    "PolicyFileError",
    "StabilityWarning",
    "UnknownKeywordError",
    "__version__",
]
