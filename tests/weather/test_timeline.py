"""Scenes arranged by local month and day."""

import numpy as np
import pandas as pd
import pvlib

from geo_skyrad.solar.position import sun_at
from geo_skyrad.weather.timeline import Timeline, nearest_scenes

# In Tokyo: 31 March, then twice on 1 April, 3 April and 30 April.
TIMES = pd.DatetimeIndex(
    ["2023-03-31T03:00", "2023-03-31T23:00", "2023-04-01T03:00", "2023-04-02T23:00", "2023-04-30T03:00"], tz="UTC"
)
SCANNED = TIMES + pd.Timedelta("259s")
TIMELINE = Timeline.of(TIMES, SCANNED, 9, np.array([False, True, True, False, True]))


def test_months_and_days_are_local_and_a_scene_has_the_time_of_its_scan():
    march, april = TIMELINE.months
    assert (march.scenes.tolist(), april.scenes.tolist(), april.scene_days.tolist()) == (
        [0],
        [1, 2, 3, 4],
        [0, 0, 2, 29],
    )
    assert list(april.days) == list(pd.date_range("2023-04-01T00:00+09:00", periods=30))
    np.testing.assert_allclose(april.minutes, np.array([480, 720, 480, 720]) + 259 / 60)
    assert list(april.scanned) == list(SCANNED[1:])
    assert list(TIMELINE.wanted_days) == [april.days[0], april.days[-1]]


def test_one_day_has_its_own_scenes():
    april = TIMELINE.months[1]
    first, second, last = (april.day(number) for number in (0, 1, 29))
    assert (first.scenes.tolist(), second.scenes.tolist(), last.scenes.tolist()) == ([1, 2], [], [4])
    assert (list(last.scanned), last.slot_minutes[last.slots], last.wanted) == ([SCANNED[4]], 720, True)


def test_the_sun_is_that_of_each_scan_and_quarter_hour_and_of_mid_month_for_a_slot():
    april = TIMELINE.months[1]
    for direction, times in (
        (april.scene_sun, SCANNED[1:]),
        (april.quarter_hour_sun[:, 2], pd.date_range("2023-04-03T00:00+09:00", periods=96, freq="15min")),
        (april.slot_sun, pd.DatetimeIndex(["2023-04-15T08:00+09:00", "2023-04-15T12:00+09:00"])),
    ):
        zenith = sun_at(direction, 35.7, np.array([139.7])).zenith.ravel()
        np.testing.assert_allclose(zenith, pvlib.solarposition.spa_python(times, 35.7, 139.7)["zenith"], atol=0.01)


def test_a_slot_is_ten_minutes_and_takes_a_stamp_up_to_a_minute_early():
    seconds = np.array([-61, -59, 0, 530, 600])
    times = pd.date_range("2023-04-01T05:00Z", periods=5) + pd.to_timedelta(seconds, "s")
    (month,) = Timeline.of(times, times, 7, np.ones(5, bool)).months
    assert month.slot_minutes[month.slots].tolist() == [710, 720, 720, 720, 730]


def test_five_days_make_the_slots_that_one_days_extra_scene_uses():
    stamps = [f"2023-04-0{day}T0{hour}:00Z" for day in range(1, 6) for hour in (4, 5)]
    times = pd.DatetimeIndex([*stamps, "2023-04-05T04:10Z"]).sort_values()
    (month,) = Timeline.of(times, times, 7, np.ones(11, bool)).months
    assert (month.slot_minutes.tolist(), month.slots[-3:].tolist()) == ([660, 720], [0, 0, 1])


def test_the_nearest_scene_is_within_ten_minutes():
    wanted = pd.DatetimeIndex([f"2023-04-01T{time}+09:00" for time in ("07:49:59", "07:50:00", "12:10:00", "12:10:01")])
    assert nearest_scenes(TIMES, wanted).tolist() == [-1, 1, 2, -1]
