"""The options of the method, and what a calibration asks of them."""

import pytest
import xarray as xr

from geo_skyrad import GeoSkyradWarning, InputError
from geo_skyrad.weather.method import Method
from known_skies import write_calibration

pytestmark = pytest.mark.filterwarnings("error::geo_skyrad.GeoSkyradWarning")

FITTED_ON = {"source": "ahi", "band": "B03", "imagery": "real", "ground": "robust", "cloud": "robust"}
FITTED_ON |= {"turbidity": None, "clear_sky": "climatology", "cloud_height": 5.0}


def air_file(path, *names):
    units = {"aod550": "1", "tcwv": "cm", "t2m": "degC"}
    xr.Dataset({name: ((), 1.0, {"units": units[name]}) for name in names}).to_netcdf(path)
    return path


@pytest.fixture
def calibration(tmp_path):
    return write_calibration(tmp_path / "c.json", fitted_on=FITTED_ON, cloud_reflectivity=0.85)


def test_the_defaults_are_recorded():
    expected = {"ground": "robust", "cloud": "robust", "cloud_height": 8, "clear_sky": "climatology", "dem": "built-in"}
    expected |= dict.fromkeys(("turbidity", "atmosphere", "calibration"))
    assert Method.from_options({}).settings() == Method().settings() == expected


def test_the_record_names_the_clear_sky(tmp_path):
    def recorded(**options):
        settings = Method.from_options(options).settings()
        return settings["clear_sky"], settings["turbidity"], settings["atmosphere"]

    assert recorded(turbidity="PVLIB") == ("ineichen", "pvlib", None)
    assert recorded(atmosphere=air_file(tmp_path / "a.nc", "aod550", "tcwv")) == ("bird", None, "a.nc")
    assert recorded(atmosphere=air_file(tmp_path / "t.nc", "t2m")) == ("climatology", None, "t.nc")
    assert recorded(atmosphere=tmp_path / "t.nc", turbidity=4.5) == ("ineichen", "4.5", "t.nc")


@pytest.mark.parametrize(("names", "message"), [(["aod550"], "4.5 cm is assumed"), (["tcwv", "t2m"], "is not used")])
def test_aerosol_or_water_alone_is_warned_of(tmp_path, names, message):
    with pytest.warns(GeoSkyradWarning, match=f"a.nc has no .*{message}"):
        Method.from_options({"atmosphere": air_file(tmp_path / "a.nc", *names)})


@pytest.mark.parametrize(
    ("given", "taken"),
    [
        (("Published", "ROBUST", 0), ("published", "robust", 0)),
        (("0", "1.5", 20), (0, 1.5, 20)),
        ((0.39, 0.5, 3), (0.39, 0.5, 3)),
        (("robust", 0.05, 3), ("robust", 0.05, 3)),
    ],
)
def test_rules_and_values_within_their_limits_are_taken(given, taken):
    method = Method.from_options(dict(zip(("ground", "cloud", "cloud_height"), given, strict=True)))
    assert (method.ground, method.cloud, method.cloud_height) == taken


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ground": -0.01}, "--ground -0.01 is not possible.* such as 0.12"),
        ({"cloud": 1.51}, r"--cloud 1.51 is not possible.* such as 1\b"),
        ({"ground": 0.4, "cloud": 0.5}, "not clearly brighter"),  # the ground is within 20% of the cloud
        ({"cloud": 0}, "not clearly brighter"),
        ({"cloud_height": -0.1}, "--cloud-height -0.1"),
        ({"cloud_height": 20.1}, "--cloud-height 20.1.*kilometres"),
    ],
)
def test_values_beyond_them_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        Method.from_options(options)


def test_a_calibration_brings_its_height_and_clear_sky_unless_others_are_given(tmp_path):
    path = write_calibration(tmp_path / "c.json", fitted_on={"cloud_height": 5, "turbidity": "table.csv"})
    own, given = (
        Method.from_options({"calibration": path} | more) for more in ({}, {"cloud_height": 0, "turbidity": 4})
    )
    assert (own.cloud_height, own.turbidity, given.cloud_height, given.turbidity.name) == (5, "pvlib", 0, "4")
    with pytest.raises(InputError, match=r"a\.nc and --calibration"):
        Method.from_options({"calibration": path, "atmosphere": air_file(tmp_path / "a.nc", "aod550")})


def test_a_calibration_serves_its_own_imagery_and_settings_without_a_word(calibration):
    method = Method.from_options({"calibration": calibration})
    method.check_calibration("ahi", "B03", False)
    assert method.calibrated_cloud("ahi", "B03", False) == 0.85


@pytest.mark.parametrize(
    ("imagery", "options", "change"),
    [
        (("series", "B03", False), {"cloud_height": 2}, "source ahi, not series"),  # its clouds are never moved
        (("ahi", None, False), {}, "band B03, not none"),
        (("ahi", "B03", True), {}, "imagery real, not simulated"),
        (None, {"ground": 0.1, "cloud": "published"}, "ground robust, not 0.1; cloud robust, not published"),
        (None, {"turbidity": "pvlib"}, "turbidity none, not pvlib; clear_sky climatology, not ineichen"),
        (None, {"cloud_height": 2}, "cloud_height 5.0, not 2.0"),
    ],
)
def test_any_change_is_named_and_other_imagery_loses_the_calibrations_cloud(calibration, imagery, options, change):
    method, signal = Method.from_options({"calibration": calibration} | options), imagery or ("ahi", "B03", False)
    with pytest.warns(GeoSkyradWarning, match=rf"fitted on {change}\. "):
        method.check_calibration(*signal)
    assert method.calibrated_cloud(*signal) == (None if imagery else 0.85)
