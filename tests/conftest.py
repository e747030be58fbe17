"""Settings for the whole suite: repeatable Hypothesis runs, and no skipped tests in CI."""

import os

import pytest
from hypothesis import HealthCheck, settings

# The same examples on every run, and no limit that depends on how busy the machine is.
settings.register_profile(
    "bidopt", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("bidopt")


def fail_if_skipped_in_ci(report):
    """CI installs everything that the tests need, so a skip there would hide a test that no longer runs."""
    if report.skipped and not hasattr(report, "wasxfail") and os.environ.get("CI", "").lower() == "true":
        reason = report.longrepr[2] if isinstance(report.longrepr, tuple) else report.longrepr
        report.outcome = "failed"
        report.longrepr = f"A skip is a failure when CI=true. {reason}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return fail_if_skipped_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return fail_if_skipped_in_ci((yield))
