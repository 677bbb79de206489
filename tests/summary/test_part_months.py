"""Months with missing days, by the World Meteorological Organization's rule: 11 days, or 5 in a row."""

import warnings

import numpy as np
import pandas as pd
import pytest

import geo_skyrad
from geo_skyrad.places.grid import Grid
from geo_skyrad.summary.months import incomplete_months, is_incomplete
from known_skies import FIXED, half_hours, make_archive

DAYS = np.arange(1, 32)


@pytest.mark.parametrize(
    ("missing", "incomplete"),
    [
        ([], False),
        (range(1, 5), False),
        (range(1, 6), True),
        (range(27, 32), True),
        (range(2, 22, 2), False),
        (range(2, 24, 2), True),
    ],
)
def test_a_month_is_incomplete_with_eleven_days_missing_or_five_in_a_row(missing, incomplete):
    usable = np.column_stack([~np.isin(DAYS, missing), np.ones(31, bool)])
    assert list(is_incomplete(usable)) == [incomplete, False]


def test_the_warning_names_twelve_months_and_counts_the_rest():
    usable = dict.fromkeys(pd.period_range("2023-01", periods=14, freq="M"), DAYS <= 20)
    with pytest.warns(geo_skyrad.GeoSkyradWarning, match=r"^a: .* in 2023-01 \(20\), .*2023-12 \(20\) and 2 more mon"):
        assert len(incomplete_months(usable, "a")) == 14


@pytest.mark.parametrize(("first", "flag"), [(1, 0), (16, 4)])
def test_the_second_half_of_tokyos_october_is_flagged_and_warned_of(tmp_path, first, flag):
    tokyo = Grid.covering((139.7, 35.6, 139.8, 35.7), 0.1)
    times = half_hours(f"2023-10-{first:02}", "2023-10-31", zone="+09:00")[::3]
    archive = make_archive(tmp_path / "archive", times, lambda time: 0, tokyo)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        summary = geo_skyrad.assess_site(archive, lat=35.65, lon=139.75, cloud_height=0, **FIXED).summary
    assert list(summary["quality"]) == [flag, flag]
    assert any("usable in 2023-10 (16)" in str(warning.message) for warning in caught) == bool(flag)
