import numpy as np
import pandas as pd
import pytest

from marine_atlas.science.monthly import monthly
from marine_atlas.science.sampling import Sampling
from marine_atlas.science.wave.persistence import persistence

HOUR = pd.Timedelta("1h")


def plain_persistence(hm0, steps, limit, duration, most_gap):
    """Sample by sample, from the definitions. `steps` is the hours that each sample stands for."""
    table = pd.DataFrame({"hm0": hm0, "step": steps}).dropna()
    gap = ((table.index.to_series().diff() / HOUR) - table.step.shift()).fillna(0)
    table["start"] = (table.index - table.index[0]) / HOUR - gap.where(gap > most_gap, 0).cumsum()
    table["end"] = table.start + table.step
    side = np.select([table.hm0 < 0, table.hm0 <= limit], ["ice", "calm"], "storm")
    spell = ((side != np.roll(side, 1)) | (gap > most_gap)).cumsum()
    start, end = (
        table.start.groupby(spell).transform("min"),
        table.end.groupby(spell).transform("max"),
    )
    is_long = end - start >= duration
    if side[0] == side[-1] == "calm":
        end = end + end.iloc[0] * (spell == spell.iloc[-1])
    opens = table.start[(side == "calm") & (end - table.start >= duration)].to_numpy()
    opens = np.append(opens, opens[0] + table.end.iloc[-1] if opens.size else np.nan)
    found = pd.DataFrame(
        {
            "calm_share": is_long & (side == "calm"),
            "storm_share": is_long & (side == "storm"),
            "wait": opens[np.searchsorted(opens[:-1], table.start)] - table.start,
        }
    )
    sums = found.mul(table.step, axis=0).groupby(table.index.month).sum(min_count=1)
    return sums.div(table.step.groupby(table.index.month).sum(), axis=0).reindex(range(1, 13))


def ours(table, limits, durations, most_gap=3):
    hm0 = np.atleast_2d(table.to_numpy(np.float32).T)
    known = monthly(hm0, Sampling.of(table.index.to_numpy().astype("M8[s]")))
    return persistence(hm0, known, np.array(limits, float), np.array(durations, float), most_gap)


def assert_as_plain(table, steps, limits, durations, most_gap):
    found = ours(table, limits, durations, most_gap)
    for cell, row, column in np.ndindex(table.shape[1], len(limits), len(durations)):
        plain = plain_persistence(table[cell], steps, limits[row], durations[column], most_gap)
        for name in plain:
            np.testing.assert_allclose(
                getattr(found, name)[cell, :, row, column], plain[name], 1e-6, 1e-6, err_msg=name
            )


def hourly(values):
    return pd.Series(values, pd.date_range("2020-01-01", periods=len(values), freq="h"), float)


@pytest.mark.parametrize("most_gap", [0, 3, 12])
def test_any_gaps_ice_and_change_of_step(most_gap):
    random = np.random.default_rng(most_gap)
    steps = np.repeat([3, 1, 6], [300, 900, 200])
    times = pd.Timestamp("2020-01-20") + HOUR * (np.cumsum(steps) - steps)
    walks = pd.DataFrame(random.normal(size=(steps.size + 29, 5))).rolling(30).sum()[29:]
    table = np.exp(walks / 10).round(1).set_axis(times)
    for cell, value in [(0, np.nan), (3, np.nan), (3, -1), (4, -1)]:
        for start in random.integers(0, steps.size, 25):
            table.iloc[start : start + random.choice([1, 2, 3, 4, 40]), cell] = value
    table.iloc[[0, -1], 0] = np.nan
    kept = np.setdiff1d(np.arange(steps.size), [100, 500, 501, 600, 601, 602, 603, 1300])
    assert_as_plain(table.iloc[kept], steps[kept], [0.8, 1.5], [6, 72], most_gap)


@pytest.mark.parametrize(("steps", "step"), [(1500, 3), (1280, 1), (64, 24), (30, 1)])
def test_even_records_are_counted_in_steps_to_the_same_end(steps, step):
    random = np.random.default_rng(steps)
    walks = pd.DataFrame(random.normal(size=(steps + 59, 5))).rolling(60).sum()[59:]
    times = pd.date_range("2020-01-30", periods=steps, freq=f"{step}h")
    table = np.exp(walks / 14).round(1).set_axis(times)
    table.iloc[steps // 3 : steps // 2, 1] = -1
    # Its only window runs from the record's end into its start. The next has a gap.
    table[2] = np.where(np.roll(np.arange(steps) < 14, -7), 0.5, 2)
    table.iloc[9, 3] = np.nan
    assert_as_plain(table, step, [1.0, 99], [step, 10 * step, 150 * step], 3)


@pytest.mark.parametrize("steps", [3, 127, 128, 1000])
def test_a_sea_that_turns_at_every_step_and_more_durations_than_lanes(steps):
    heights = np.random.default_rng(steps).choice([0.5, 2], (steps, 3), p=[0.7, 0.3])
    heights[1, 0], heights[:, 1], heights[::5, 2] = 2, np.resize([0.5, 2], steps), -1
    table = pd.DataFrame(heights, pd.date_range("2020-01-31 20:00", periods=steps, freq="h"))
    assert_as_plain(table, 1, [1.0], [*range(1, 11), 128], 3)


@pytest.mark.parametrize("is_absent", [False, True])
@pytest.mark.parametrize(("gap", "share"), [(3, 1), (4, 0)])
@pytest.mark.parametrize(("height", "layer"), [(1, "calm_share"), (3, "storm_share")])
def test_a_spell_runs_over_three_hours_and_no_more(is_absent, gap, share, height, layer):
    hm0 = hourly([height] * 35 + [np.nan] * gap + [height] * (37 - gap))
    found = ours(hm0.dropna() if is_absent else hm0, [2], [72])
    assert (getattr(found, layer)[0, 0].item(), found.long_gaps.item()) == (share, 1 - share)


def test_a_gap_between_a_calm_and_a_storm_lengthens_neither():
    found = ours(hourly([1] * 23 + [np.nan] * 2 + [3] * 23), [2], [23, 24])
    assert found.calm_share[0, 0, 0].tolist() == found.storm_share[0, 0, 0].tolist() == [0.5, 0]


def test_an_outage_is_no_part_of_a_wait():
    day = [3] * 12 + [1] * 12
    whole, broken = (hourly(day * 5 + [np.nan] * hours + day * 5) for hours in (0, 480))
    waits = [ours(hm0, [2], [12]).wait[0, 0].item() for hm0 in (whole, broken)]
    assert waits == pytest.approx([11.5, 11.5])


def test_time_stamps_that_wander_cut_no_window():
    hm0 = hourly(([3] * 24 + [1] * 24) * 10)
    hm0.index += pd.to_timedelta(np.random.default_rng(0).integers(0, 90, hm0.size), "s")
    assert ours(hm0, [2], [24]).calm_share[0, 0].item() == pytest.approx(0.5, abs=0.002)


def test_a_buoy_with_gaps(data):
    buoy = pd.read_csv(data / "wave/points/A.txt", sep=";")
    hm0 = buoy.iloc[:, 1].set_axis(pd.to_datetime(buoy.iloc[:, 0], format="%Y-%m-%d-%H"))
    assert_as_plain(hm0["1996":"1998"].to_frame(0), 1, [2.5], [72], 3)
