import numpy as np
import pytest
from scipy import ndimage

from geo_skyrad.clouds import ground
from geo_skyrad.clouds.cloud_top import robust_cloud
from geo_skyrad.clouds.index import cloud_index, screened, sky_reach, sky_type
from geo_skyrad.clouds.loops import look_aside, window_mean

SLOTS = np.arange(8, 17) * 60.0
CELLS = 200


def views(random, level=0.12, clear_share=0.6, thinnest=0.1):
    """(day, slot, cell) of a month, with 2% noise."""
    shape = 30, len(SLOTS), CELLS
    index = np.where(random.random(shape) < clear_share, 0, random.uniform(thinnest, 1, shape))
    return ((level + (0.8 - level) * index) * random.normal(1, 0.02, shape)).astype(np.float32)


def floor_of(month, robust=True):
    slots = [ground.darkest_views(month[:, slot], robust) for slot in range(len(SLOTS))]
    return ground.Floor(*map(np.array, zip(*slots, strict=True)), SLOTS)


def composite(month, others=()):
    floors = [floor_of(each) for each in (month, *others)]
    return ground.robust_ground(floors[0], ground.usual_floor(floors, SLOTS), 0.8)


def test_upper_edges_belong_to_the_class():
    assert list(sky_type(np.arange(11) / 10)) == [1, *range(1, 11)]
    assert list(sky_type([-0.3, 0.1001, 0.9001, 7, np.nan])) == [1, 2, 10, 10, 0]


@pytest.mark.parametrize(("resolution", "cells"), [(0.03, 9), (0.01, 25), (0.05, 5), (0.1, 3), (0.25, 1)])
def test_the_sky_window_is_27_km_at_any_resolution(resolution, cells):
    assert 2 * sky_reach(resolution, 13)[0] + 1 == cells


def test_window_mean_leaves_out_missing_neighbours():
    random = np.random.default_rng(0)
    index = np.where(random.random((2, 14, 19)) < 0.2, np.nan, random.random((2, 14, 19))).astype(np.float32)
    expected = ndimage.generic_filter(index, np.nanmean, (1, 5, 9), mode="constant", cval=np.nan)
    np.testing.assert_allclose(window_mean(index, (2, 4)), np.where(np.isnan(index), np.nan, expected), atol=1e-6)


def test_shadows_and_black_scenes_fool_the_minimum_but_not_the_default():
    random = np.random.default_rng(1)
    month = views(random)
    month *= np.where(random.random(month.shape) < 0.06, random.uniform(0.3, 0.7, month.shape), 1)
    month[[3, 11]] = 0
    np.testing.assert_array_equal(floor_of(month, robust=False).value, month.min(axis=0))
    assert np.mean(abs(composite(month).value - 0.12) < 0.012) > 0.98


def test_a_month_with_no_clear_view_borrows_and_says_so():
    random = np.random.default_rng(2)
    wet = composite(views(random, clear_share=0, thinnest=0.07), [views(random), views(random)])
    np.testing.assert_allclose(wet.value, 0.12, atol=0.01)
    assert wet.from_other_months.all()


def test_a_true_change_of_ground_is_kept():
    random = np.random.default_rng(3)
    hot_spot = 0.12 + 0.06 * np.exp(-(((SLOTS - 600) / 70) ** 2))[:, None]
    spring = composite(views(random, hot_spot, clear_share=0.8), [views(random), views(random)])
    np.testing.assert_allclose(spring.value.mean(axis=1), hot_spot[:, 0], rtol=0.04)
    assert spring.from_other_months.mean() < 0.01


def test_afternoons_that_are_never_clear_borrow_from_the_morning():
    random = np.random.default_rng(4)
    month = views(random)
    month[:, -3:] = views(random, clear_share=0, thinnest=0.45)[:, -3:]
    alone = composite(month)
    np.testing.assert_allclose(alone.value, 0.12, atol=0.01)
    assert alone.from_other_slots[-3:].all()
    assert alone.from_other_slots[:-3].mean() < 0.01


def test_four_days_make_no_floor():
    assert np.isnan(floor_of(views(np.random.default_rng(5))[:4]).value).all()


def test_cloud_reflectivity_survives_hot_pixels_glint_and_a_white_scene():
    month = views(np.random.default_rng(6)).reshape(-1, CELLS)
    month[:, 0], month[::9, 1:20], month[7] = 1.4, 2.5, 1.2
    cloud, seen = robust_cloud([month], calibrated=True)
    assert seen
    assert cloud == pytest.approx(0.8, abs=0.03)


@pytest.mark.parametrize(
    ("level", "calibrated", "assumed"), [(0.12, True, 1), (0.06, True, 1), (0.06, False, 0.5), (0.3, False, 1)]
)
def test_a_cloudless_month_assumes_a_cloud_that_reflects_all_light_on_its_scale(level, calibrated, assumed):
    month = views(np.random.default_rng(7), level, clear_share=1)
    cloud, seen = robust_cloud([month.reshape(-1, CELLS)], calibrated)
    assert not seen
    assert cloud == pytest.approx(assumed, rel=0.04)


@pytest.mark.parametrize(("scale", "level"), [(1, 0.3), (0.5, 0.12)])
def test_a_series_shows_thick_cloud_over_desert_and_on_a_dark_scale(scale, level):
    cloud, seen = robust_cloud([scale * views(np.random.default_rng(7), level).reshape(-1, CELLS)], calibrated=False)
    assert seen
    assert cloud == pytest.approx(0.8 * scale, rel=0.04)


def test_cloud_index_of_cloud_shadow_black_glint_and_snow():
    views = np.float32([0.6, 0.12, 0, 2.6, 0.9]), np.float32([0.2, 0.2, 0.2, 0.2, 0.9]), np.ones(5, np.float32)
    np.testing.assert_allclose(cloud_index(*views), [0.5, -0.1, -0.25, 3, np.nan], atol=1e-6)
    np.testing.assert_allclose(screened(cloud_index(*views), *views), [0.5, 0, np.nan, np.nan, np.nan], atol=1e-6)


def test_looking_aside_is_scipys_interpolation():
    random = np.random.default_rng(8)
    field, (down, right) = random.random((1, 9, 12), np.float32), random.uniform(-8, 8, (2, 1, 10)).astype(np.float32)
    expected = ndimage.map_coordinates(field[0], [4 + down, np.arange(1, 11) + right], order=1, mode="nearest")
    found, beyond = look_aside(field, 4, 1, 10, down, right)
    np.testing.assert_allclose(found, expected, atol=1e-6)
    np.testing.assert_array_equal(beyond, (abs(down) > 4.5) | (abs(np.arange(1, 11) + right - 5.5) > 6))


def test_looking_into_a_gap_finds_what_is_there_and_fills_no_gap():
    field = np.float32([[[0.1, 0.2, np.nan, np.nan, 0.5]]])
    found, _ = look_aside(field, 0, 0, 5, np.zeros((1, 5), np.float32), np.full((1, 5), 1.5, np.float32))
    np.testing.assert_allclose(found[0], [0.2, 0.2, np.nan, np.nan, 0.5])
