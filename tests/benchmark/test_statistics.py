import numpy as np
import pytest
import scipy.stats

from ra_gym.benchmark.statistics import interquartile_mean, interval_of_least, resampled_ratio


def test_the_interquartile_mean_of_five_is_the_mean_of_the_middle_three():
    assert interquartile_mean(np.array([9.0, 0.0, 2.0, 1.0, 6.0])) == pytest.approx(3)
    assert interquartile_mean(np.array([9.0, 0.0, 3.0])) == pytest.approx(4)


def test_a_ratio_is_of_sums_and_not_a_mean_of_ratios():
    assert resampled_ratio(np.array([1, 0]), np.array([1, 3])).estimate() == 0.25


def test_nothing_to_divide_by_gives_no_figure():
    ratio = resampled_ratio(np.zeros(5), np.zeros(5))
    assert (ratio.estimate(), ratio.interval(), ratio.of_run(0)) == (None, None, None)


def test_resamples_with_nothing_to_divide_by_are_left_out():
    assert resampled_ratio(np.array([1, 0, 0]), np.array([1, 0, 0])).interval() == (1, 1)


def test_the_interval_agrees_with_scipys_bootstrap():
    random = np.random.default_rng(0)
    whole = random.integers(1, 4, 400)
    part = random.binomial(whole, 0.6)
    expected = scipy.stats.bootstrap(
        (part, whole),
        lambda a, b, axis: a.sum(axis) / b.sum(axis),
        paired=True,
        method="percentile",
        random_state=1,
    )
    assert resampled_ratio(part, whole).interval() == pytest.approx(expected.confidence_interval, abs=0.004)


def test_the_interval_covers_the_truth_nineteen_times_in_twenty():
    random = np.random.default_rng(0)
    intervals = [
        resampled_ratio(random.random(200) < 0.3, np.ones(200), seed=n).interval() for n in range(300)
    ]
    assert 0.91 <= np.mean([low <= 0.3 <= high for low, high in intervals]) <= 0.98


@pytest.mark.parametrize("seeds", [2, 3, 5])
@pytest.mark.slow
def test_the_interval_covers_the_truth_with_few_seeds_that_differ(seeds):
    random = np.random.default_rng(seeds)

    def interval():
        counts = random.binomial(100, random.normal(0.5, 0.07, seeds), size=(10, seeds))
        return resampled_ratio(counts, np.full(10, 100)).interval(1)

    assert 0.93 <= np.mean([low <= 0.5 <= high for low, high in (interval() for _ in range(300))]) <= 0.99


def width(ratio):
    return np.ptp(ratio.interval())


def test_seeds_that_differ_widen_the_interval():
    luck = np.random.default_rng(0).random((1000, 5))
    alike, unlike = (luck < rates for rates in (0.5, np.linspace(0.2, 0.8, 5)))
    assert width(resampled_ratio(unlike, np.ones(1000))) > 5 * width(resampled_ratio(alike, np.ones(1000)))


def test_games_on_one_map_are_resampled_together():
    maps = np.arange(1000) % 20
    part, whole = maps % 2, np.ones(1000)
    assert width(resampled_ratio(part, whole, maps)) > 5 * width(resampled_ratio(part, whole))


def test_adding_ratios_pools_their_games():
    pooled = resampled_ratio(np.ones(10), np.ones(10)) + resampled_ratio(np.zeros(10), np.full(10, 3))
    assert pooled.estimate() == 0.25


@pytest.mark.parametrize("truths", [[0.4] * 8, [0.3] + [0.6] * 7])
def test_the_interval_of_the_least_covers_it_whether_or_not_the_opponents_tie(truths):
    random = np.random.default_rng(0)

    def interval():
        return interval_of_least([resampled_ratio(random.random(200) < p, np.ones(200)) for p in truths])

    assert np.mean([low <= truths[0] <= high for low, high in (interval() for _ in range(100))]) >= 0.94
