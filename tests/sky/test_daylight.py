import warnings

import numpy as np
import pytest

from geo_skyrad import GeoSkyradWarning, InputError
from geo_skyrad.planes.transposition import plane_illuminance, zenith_luminance
from geo_skyrad.sky.daylight import EFFICACIES, illuminance, luminance_model, tropical_efficacy
from geo_skyrad.sky.models import get_model
from sky import radiance_programs
from sky.moments import conditions, random_moments


@pytest.mark.parametrize(
    ("sun_zenith", "dhi", "dni"),
    [
        (70, 120, 5),
        (30, 400, 60),
        (50, 350, 200),
        (20, 450, 330),
        (50, 200, 500),
        (35, 200, 650),
        (15, 180, 800),
        (55, 70, 900),
    ],
)
def test_perez_daylight_matches_radiance_in_every_clearness_bin(sun_zenith, dhi, dni):
    description = radiance_programs.describe("gendaylit", sun_zenith, 140, "-W", dni, dhi, "-O", 2)
    sun = float(description.split("void light solar")[1].split()[3]) * 2 * np.pi * (1 - np.cos(np.radians(0.533 / 2)))
    (zenith,) = radiance_programs.brightness(description, [0], [0])
    sky = conditions(sun_zenith, dhi, dni, dni_extra=1367 * 1.035)
    light = illuminance(sky, precipitable_water=2)
    assert light.direct_normal == pytest.approx(sun, rel=0.005)
    # Radiance scales its dome by a sum over the 145 patches.
    assert zenith_luminance(get_model("perez"), sky, light) == pytest.approx(zenith, rel=0.03)


@pytest.mark.filterwarnings("ignore::geo_skyrad.GeoSkyradWarning")
@pytest.mark.parametrize("efficacy", EFFICACIES)
def test_illuminance_closes_and_a_flat_plane_gets_the_global(efficacy):
    sky, sun_azimuth = random_moments(1000)
    total, diffuse, direct = light = illuminance(sky, efficacy)
    np.testing.assert_allclose(diffuse + direct * np.cos(np.radians(sky.sun_zenith)), total)
    assert np.min(light) >= 0
    assert (direct[sky.dni == 0] == 0).all()
    flat = plane_illuminance(get_model("tropical"), sky, light, sun_azimuth, 0, 0)
    np.testing.assert_allclose(flat.total[:, 0], total)


@pytest.mark.filterwarnings("ignore::geo_skyrad.GeoSkyradWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("efficacy", EFFICACIES)
def test_night_is_dark_and_a_gap_stays_a_gap(efficacy):
    light = illuminance(conditions([120, 40, 40], [0, np.nan, 100], [0, 500, np.nan]), efficacy)
    np.testing.assert_array_equal(light, [[0, np.nan, np.nan]] * 3)


def test_tropical_efficacy_at_its_ends():
    total, diffuse = tropical_efficacy(np.array([1, 1, 8]), np.array([0, 60, 0]))
    np.testing.assert_allclose(total, [115.57, 115.57 * 0.5**0.01, 101.66], atol=0.01)
    np.testing.assert_allclose(diffuse, [119.73, 119.99, 127.88], atol=0.01)


def test_only_the_recalled_exponents_warn():
    sky = conditions(60, 100, 700)
    with pytest.warns(GeoSkyradWarning, match="recalled, not verified"):
        illuminance(sky, "tropical")
    with warnings.catch_warnings(action="error"):
        own = illuminance(sky, "tropical", exponents=(0, 0, 0, 0, 1))
    assert own.global_horizontal == pytest.approx(115.57 * 450)


def test_an_unknown_efficacy_is_named():
    with pytest.raises(InputError, match="muneer"):
        illuminance(conditions(60, 100, 700), "muneer")


def test_daylight_is_spread_by_the_luminance_dome():
    twins = {"tropical": "tropical-luminance", "yao": "cie", "cie-bangkok": "cie-bangkok-luminance", "perez": "perez"}
    assert {name: luminance_model(get_model(name)).name for name in twins} == twins
    sky = conditions(40, 100, 0)
    walls = [
        plane_illuminance(get_model(name, 1), sky, illuminance(sky), np.zeros(1), 90, 0).sky for name in ("yao", "cie")
    ]
    assert walls[0] == walls[1]
