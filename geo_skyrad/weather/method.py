"""The choices that turn reflectivity into irradiance."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from geo_skyrad.clouds.cloud_top import DEEP_CLOUD, TYPICAL_GROUND
from geo_skyrad.clouds.geometry import CLOUD_HEIGHT
from geo_skyrad.clouds.index import BRIGHTEST_CLOUD, LEAST_CONTRAST
from geo_skyrad.errors import InputError, warn, warn_of_no_effect
from geo_skyrad.fitted.calibration import Calibration, read_calibration
from geo_skyrad.keywords import declared, pick
from geo_skyrad.options import MethodOptions, TableOptions
from geo_skyrad.places.elevation import Elevation
from geo_skyrad.solar.atmosphere import HUMID_TROPICS, TurbidityPoints
from geo_skyrad.tables.turbidity import TURBIDITY, load_turbidity
from geo_skyrad.weather.air_grids import Atmosphere
from geo_skyrad.weather.imagery import SERIES

RULES = ("robust", "published")
PVLIB = "pvlib"  # as a turbidity: the first release's sunlight, with Erbs's split
_HIGHEST_CLOUD = 20


@dataclass(frozen=True)
class Method:
    """`ground` and `cloud` are each one of `RULES` or a fixed reflectivity.

    The clear sky is Ineichen's if there is a `turbidity`, Bird's if `atmosphere` has aerosol, and else Thailand's own.
    """

    ground: str | float = "robust"
    cloud: str | float = "robust"
    cloud_height: float = CLOUD_HEIGHT
    calibration: Calibration | None = None
    turbidity: TurbidityPoints | str | None = None
    atmosphere: Atmosphere | None = None
    elevation: Elevation = field(default_factory=Elevation)

    @classmethod
    def from_options(cls, options: MethodOptions) -> "Method":
        """A calibration brings the clear sky and the cloud height that it was fitted with."""
        column = _turbidity_columns(options)
        options = pick(MethodOptions, options)
        ground = _rule_or_value("--ground", options["ground"], TYPICAL_GROUND)
        cloud = _rule_or_value("--cloud", options["cloud"], DEEP_CLOUD)
        if isinstance(cloud, float) and (1 - LEAST_CONTRAST) * cloud <= (ground if isinstance(ground, float) else 0):
            raise InputError(
                f"--cloud {cloud:g} is not clearly brighter than --ground {ground}. "
                f"Typical values are {DEEP_CLOUD} and {TYPICAL_GROUND}."
            )
        calibration = None if options["calibration"] is None else read_calibration(Path(options["calibration"]))
        fitted = {} if calibration is None else calibration.fitted_on
        height = (
            fitted.get("cloud_height", CLOUD_HEIGHT) if options["cloud_height"] is None else options["cloud_height"]
        )
        if not 0 <= height <= _HIGHEST_CLOUD:
            raise InputError(f"--cloud-height {height:g} is not possible. Give kilometres from 0 to {_HIGHEST_CLOUD}.")
        given = PVLIB if options["turbidity"] is None and fitted.get("turbidity") else options["turbidity"]
        turbidity = None if given is None else PVLIB if str(given).lower() == PVLIB else load_turbidity(given, column)
        files = [options["atmosphere"]] if isinstance(options["atmosphere"], str | Path) else options["atmosphere"]
        atmosphere = Atmosphere.load(files) if files else None
        method = cls(ground, cloud, float(height), calibration, turbidity, atmosphere, Elevation.load(options["dem"]))
        method._check_air("--calibration, fitted on Ineichen's," if options["turbidity"] is None else "--turbidity")
        return method

    def _check_air(self, rival: str) -> None:
        if self.atmosphere is None:
            return
        name, held = self.atmosphere.name, self.atmosphere.variables.keys()
        if "aerosol" in held and self.turbidity is not None:
            raise InputError(f"--atmosphere {name} and {rival} each set the clear sky. Give one of them.")
        if "aerosol" in held and "water" not in held:
            warn(f"--atmosphere {name} has no water vapour (TQV or tcwv), so {HUMID_TROPICS} cm is assumed.")
        if "water" in held and "aerosol" not in held:
            warn(f"--atmosphere {name} has no aerosol (TOTEXTTAU or aod550), so its water vapour is not used.")

    @property
    def shapes_cloud(self) -> bool:
        """Whether thick cloud follows the sun and the view. With a turbidity, GHI stays that of the first release."""
        return self.cloud == "robust" and self.turbidity is None

    @property
    def scales_everywhere(self) -> bool:
        """Whether the calibration was fitted by version 0.2, which scaled Bird's sky outside Thailand too."""
        fitted = {} if self.calibration is None else self.calibration.fitted_on
        return fitted.get("clear_sky") == "bird" and "scaled_in" not in fitted

    def signal(self, source: str, band: str | None, simulated: bool) -> dict[str, Any]:
        """All that a calibration depends on besides the stations."""
        settings = self.settings()
        names = "ground", "cloud", "turbidity", "clear_sky", *["cloud_height"] * (source != SERIES)
        imagery = {"source": source, "band": band, "imagery": "simulated" if simulated else "real"}
        return imagery | {name: settings[name] for name in names} | {"scaled_in": "Thailand"}

    def check_calibration(self, source: str, band: str | None, simulated: bool) -> None:
        if changes := self._changes(source, band, simulated):
            warn(
                f"The calibration was fitted on {'; '.join(changes.values())}. It may make the result worse: "
                "run `geo-skyrad calibrate` on this imagery with these settings."
            )

    def calibrated_cloud(self, source: str, band: str | None, simulated: bool) -> float | None:
        """The reflectivity of thick cloud that the calibration rests on, if this imagery has the same scale."""
        if self.calibration is None or self._changes(source, band, simulated).keys() & {"source", "band", "imagery"}:
            return None
        return self.calibration.cloud_reflectivity

    def _changes(self, source: str, band: str | None, simulated: bool) -> dict[str, str]:
        if self.calibration is None:
            return {}
        fitted, now = self.calibration.fitted_on, self.signal(source, band, simulated)
        return {
            name: f"{name} {'none' if fitted[name] is None else fitted[name]}, not {'none' if value is None else value}"
            for name, value in now.items()
            if fitted.get(name, value) != value
        }

    def settings(self) -> dict[str, Any]:
        """For run.json."""
        gridded = self.atmosphere is not None and "aerosol" in self.atmosphere.variables
        return {
            "ground": self.ground,
            "cloud": self.cloud,
            "cloud_height": self.cloud_height,
            "clear_sky": "ineichen" if self.turbidity else "bird" if gridded else "climatology",
            "turbidity": getattr(self.turbidity, "name", self.turbidity),
            "atmosphere": self.atmosphere and self.atmosphere.name,
            "dem": self.elevation.name,
            "calibration": None if self.calibration is None else asdict(self.calibration),
        }


def _turbidity_columns(options: MethodOptions) -> dict[str, str]:
    column = options.get("column") or {}
    own = {name: heading for name, heading in column.items() if name.startswith(TURBIDITY)}
    if not Path(str(options.get("turbidity"))).is_file():
        warn_of_no_effect([f"--column {name}" for name in own], "there is no table of --turbidity")
    reads_series = declared(TableOptions).keys() <= options.keys()  # site, validate and calibrate
    if not reads_series:
        idle = [f"--column {name}" for name in column if name not in own]
        warn_of_no_effect(idle, f"only a table of --turbidity is read here, by names such as {TURBIDITY}_lat")
    return own


def _rule_or_value(option: str, choice: str | float, typical: float) -> str | float:
    if str(choice).lower() in RULES:
        return str(choice).lower()
    try:
        if 0 <= float(choice) <= BRIGHTEST_CLOUD:
            return float(choice)
    except ValueError:
        pass
    raise InputError(f"{option} {choice} is not possible. Give robust, published, or a reflectivity such as {typical}.")
