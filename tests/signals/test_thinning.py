import numpy as np
from wetend.signals.thinning import ProfileThinner, Thinner


def test_every_peak_and_gap_is_kept_whatever_the_chunks():
    time = np.arange(200_000) * 0.01
    values = np.sin(time)
    spikes = np.arange(777, len(time), 9973)
    values[spikes] = 5.0 * (-1) ** np.arange(len(spikes))
    values[100_001] = np.nan
    whole, streamed = Thinner(1000), Thinner(1000)
    whole.add(time, values)
    for part in np.array_split(np.arange(len(time)), 613):
        streamed.add(time[part], values[part])
    assert len(whole.time) <= 1000
    assert {*time[spikes], time[0], time[100_001], time[-1]} <= set(whole.time)
    np.testing.assert_array_equal(streamed.time, whole.time)


def test_a_short_signal_is_left_whole():
    thinner = Thinner(100)
    thinner.add(np.zeros(100), np.arange(100))
    assert thinner.values.tolist() == list(range(100))


def test_a_streak_in_a_profile_survives():
    values = np.zeros((5000, 40))
    values[1234, 7], values[4000, 31] = 3, -2
    thinner = ProfileThinner(50, 40)
    for start in range(0, 5000, 100):
        thinner.add(np.arange(start, start + 100.0), values[start : start + 100])
    shown = thinner.values(most_elements=20)
    assert len(shown) <= 50
    assert (shown[:, 3].max(), shown[:, 15].min(), np.count_nonzero(shown)) == (3, -2, 2)
