"""Small versions of the learner's proofs, and checks that the simulated worlds are what they claim to be."""

import numpy as np
import pytest

from benchmarks.closed_loops import Optimizer, keep, run
from benchmarks.held_out_values import savings
from benchmarks.worlds import make_world

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", ["budget", "modifier"])
def test_a_worlds_days_average_its_expected_outcome(name):
    world = make_world(name, 0)
    days = np.array([world.run_day() for _ in range(280)])
    assert days[:, 0].max() <= world.budget + 0.5  # Each keyword's cost is rounded to a cent.
    assert days.mean(axis=0) == pytest.approx(world.outcome(world.bids), rel=0.08)


def test_one_rival_is_beaten_with_the_chance_that_a_laplace_bid_gives():
    world = make_world("dense", 0)
    wins = world.impressions / 128
    assert wins[:, -1] == pytest.approx(1) and np.median(wins[:, 0]) < 0.01
    # At a second price, the best bid is a click's value.
    assert world.outcome(world.value.round(2)).profit == pytest.approx(
        world.outcome(world.best_bids()).profit, rel=1e-3
    )


@pytest.mark.parametrize(("name", "settings"), [("dense", {}), ("budget", {"budget": 300})])
def test_a_week_of_reports_brings_nearly_the_best_profit(tmp_path, name, settings):
    world = make_world(name, 500, count=30, **settings)
    best, kept = world.outcome(world.best_bids()).profit, world.outcome(world.bids).profit
    profits, highest = run(world, Optimizer(tmp_path), 8)
    assert kept < 0.9 * best and profits[-1] > 0.96 * best and highest < 2


@pytest.mark.parametrize(("name", "accounts"), [("dense", 2), ("thin", 4)])
def test_the_gains_predicted_over_the_first_days_come(tmp_path_factory, name, accounts):
    optimizers = [Optimizer(tmp_path_factory.mktemp(name)) for _ in range(accounts)]
    for seed, optimizer in enumerate(optimizers, 500):
        run(make_world(name, seed), optimizer, 4)
    predicted, came = np.sum([optimizer.gains for optimizer in optimizers], axis=(0, 1))
    assert predicted == pytest.approx(came, rel=1 / 3)


def test_losing_keywords_are_stopped(tmp_path):
    kept, _ = run(make_world("sparse", 500, count=30), keep, 1)
    profits, _ = run(make_world("sparse", 500, count=30), Optimizer(tmp_path), 6)
    assert kept[0] < -100 and profits[-1] > 0.01 * kept[0]


def test_values_beat_one_value_for_all_where_each_keywords_own_mean_does_not():
    own, one_report, by_day, _ = np.mean([savings(seed, 90) for seed in (500, 501)], axis=0)
    assert own < 0 and min(one_report, by_day) > 0.05
