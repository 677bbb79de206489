"""A month's weather reduced to means that may be averaged further, over months and over a province's area.

Optima are not such means; `advice` finds them last of all.
"""

import numpy as np

from geo_skyrad.clouds.index import SKY_TYPES
from geo_skyrad.compiled import compiled
from geo_skyrad.layers import Quality
from geo_skyrad.mapping.products import Products
from geo_skyrad.mapping.weather import Days, Weather
from geo_skyrad.planes.tabulated import PlaneTable
from geo_skyrad.planes.transposition import dhi_per_zenith_radiance
from geo_skyrad.sky.daylight import luminance_model
from geo_skyrad.sky.models import SkyModel
from geo_skyrad.sky.zenith import clear_sky_zenith_radiance
from geo_skyrad.solar.position import HIGH_SUN

Means = dict[str, np.ndarray]  # arrays of (place, ...), NaN where a place has none

# In kWh/m²/day. The two products with GHI are what weighted means of irradiance and temperature are made from.
ENERGY = ("ghi", "dhi", "dni", "ghi_times_ghi", "ghi_times_temp_air", "search", "fixed", "glazed", "tracked")

_SUN_HEIGHTS = np.linspace(0, 1, 4096)  # cos Zs


class Reducer:
    """Holds the tables of one sky model while rows and months pass through."""

    def __init__(self, products: Products) -> None:
        self._products = products
        self._planes = PlaneTable(products.model, products.search, products.fixed_planes, products.horizon)
        self._zenith = _zenith_table(products.model)
        altitude = np.degrees(np.arcsin(_SUN_HEIGHTS))
        self._clear_zenith = clear_sky_zenith_radiance(altitude, products.model.zenith_cubic).astype(np.float32)
        if products.efficacy is not None:
            self._daylit_model = luminance_model(products.model)
            self._daylit_planes = PlaneTable(self._daylit_model, products.search, products.planes, products.horizon)
            self._daylit_zenith = _zenith_table(self._daylit_model)

    def month(self, days: Days, ground: Means) -> Means:
        """`ground` is what the composite knows of the same places; it is empty for measured irradiance."""
        weather = days.weather
        state = _states(self._products.model, weather)
        albedo = self._products.albedo if days.albedo is None else days.albedo
        energy = self._planes.sums(weather.sun, weather.dni, weather.dhi, state, albedo)
        ghi, dhi, dni, up, state, observed = map(
            _by_place, (weather.ghi, weather.dhi, weather.dni, weather.sun.up, state, days.observed)
        )
        energy |= zip(("ghi", "dhi", "dni", "ghi_times_ghi"), _energy_sums(ghi, dhi, dni), strict=True)
        if days.temp_air is not None:
            energy["ghi_times_temp_air"] = energy["ghi"] * days.temp_air
        usable_days = days.usable.sum(axis=1)
        per_day = (days.step_hours / 1000 / np.where(usable_days, usable_days, np.nan)).astype(np.float32)
        means = {name: (sums.T * per_day).T for name, sums in energy.items()}

        means["zenith_radiance"], means["zenith_radiance_clear"] = _zenith_means(
            dhi, up, state, self._zenith, self._clear_zenith
        )
        means["cloud_index"], means["sky_type_frequency"] = _view_means(days.viewed_index, days.viewed_type)
        means["coverage"] = _coverage(observed, up)
        if self._products.efficacy is not None:
            means |= self._daylight(weather, albedo)
        few_days = flag_shares((usable_days < days.usable.shape[1] / 2) * Quality.FEW_DAYS.value)
        return means | ground | {"flags": few_days + ground.get("flags", 0)}

    def scene(self, moment: Weather) -> Means:
        """One step at each place, in W/m²."""
        index, sky_type, state = map(
            _by_place, (moment.cloud_index, moment.sky_type, _states(self._products.model, moment))
        )
        means = {"ghi": moment.ghi.ravel(), "dhi": moment.dhi.ravel(), "dni": moment.dni.ravel()}
        means["zenith_radiance"], means["zenith_radiance_clear"] = _zenith_means(
            _by_place(moment.dhi), _by_place(moment.sun.up), state, self._zenith, self._clear_zenith
        )
        means["cloud_index"], means["sky_type_frequency"] = _view_means(index, sky_type)
        return means

    def _daylight(self, weather: Weather, albedo: np.ndarray | float) -> Means:
        """Means in lux while the sun is above 10 degrees."""
        light = self._products.light(weather.conditions())
        counted = (weather.sun.up > HIGH_SUN) & ~np.isnan(weather.ghi)
        total, diffuse, direct = (np.where(counted, part, np.nan).astype(np.float32) for part in light)
        state = _states(self._daylit_model, weather)
        steps = counted.sum(axis=(1, 2))
        per_step = (1 / np.where(steps, steps, np.nan)).astype(np.float32)
        sums = self._daylit_planes.sums(weather.sun, direct, diffuse, state, albedo)
        arrays = map(_by_place, (diffuse, weather.sun.up, state))
        return {
            "global_illuminance": np.nansum(total, axis=(1, 2)) * per_step,
            "diffuse_illuminance": np.nansum(diffuse, axis=(1, 2)) * per_step,
            "zenith_luminance": _zenith_means(*arrays, self._daylit_zenith, self._clear_zenith)[0],
            "fixed_illuminance": sums["fixed"] * per_step[:, None],
        }


def is_present(values: np.ndarray) -> np.ndarray:
    """Which places have a value. A place's numbers are missing together."""
    return ~np.isnan(values).any(axis=tuple(range(1, values.ndim)))


def flag_shares(quality: np.ndarray) -> np.ndarray:
    """Sums of `Quality` flags as ones and zeros (place, flag), which can be averaged."""
    return (quality[:, None] & np.array(list(Quality)) > 0).astype(np.float32)


def _by_place(values: np.ndarray) -> np.ndarray:
    return values.reshape(len(values), -1)


def _states(model: SkyModel, weather: Weather) -> np.ndarray:
    # The sun's angle, which the conditions hold, is costly and most runs do not need it.
    states = weather.sky_type - 1 if model.follows_sky_type else model.states(weather.conditions())
    return np.maximum(states, 0).astype(np.uint8)


def _zenith_table(model: SkyModel) -> np.ndarray:
    """Zenith radiance per unit DHI, by state and by `_SUN_HEIGHTS`."""
    zeniths, parameters = np.arange(91.0), model.state_parameters
    integrals = dhi_per_zenith_radiance(model, parameters.repeat(91, axis=0), np.tile(zeniths, len(parameters)))
    wanted = np.degrees(np.arccos(_SUN_HEIGHTS))
    return np.array([np.interp(wanted, zeniths, 1 / state) for state in integrals.reshape(-1, 91)], np.float32)


@compiled
def _energy_sums(ghi: np.ndarray, dhi: np.ndarray, dni: np.ndarray) -> np.ndarray:
    sums = np.empty((4, len(ghi)), np.float32)
    zero = np.float32(0)
    for place in range(len(ghi)):
        total = diffuse = direct = squared = zero
        for step in range(ghi.shape[1]):
            lit = ghi[place, step] > 0
            total += ghi[place, step] if lit else zero
            diffuse += dhi[place, step] if lit else zero
            direct += dni[place, step] if lit else zero
            squared += ghi[place, step] * ghi[place, step] if lit else zero
        sums[:, place] = total, diffuse, direct, squared
    return sums


@compiled
def _zenith_means(
    diffuse: np.ndarray, up: np.ndarray, state: np.ndarray, table: np.ndarray, clear_table: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    means = np.empty((2, len(up)), np.float32)
    last = np.float32(len(clear_table) - 1)
    for place in range(len(up)):
        cloudy = clear = count = np.float32(0)
        for step in range(up.shape[1]):
            if up[place, step] > HIGH_SUN and diffuse[place, step] >= 0:
                height = np.uint32(up[place, step] * last + np.float32(0.5))
                cloudy += diffuse[place, step] * table[state[place, step], height]
                clear += clear_table[height]
                count += np.float32(1)
        means[:, place] = cloudy / count, clear / count
    return means[0], means[1]


@compiled
def _view_means(index: np.ndarray, sky_type: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    mean = np.empty(len(index), np.float32)
    frequency = np.empty((len(index), SKY_TYPES), np.float32)
    zero, one = np.float32(0), np.float32(1)
    for place in range(len(index)):
        total = zero
        for view in range(index.shape[1]):
            total += min(index[place, view], one) if index[place, view] > 0 else zero
        for kind in range(SKY_TYPES):
            count = np.int32(0)
            for view in range(index.shape[1]):
                count = np.int32(count + (sky_type[place, view] == np.int8(kind + 1)))
            frequency[place, kind] = count
        views = frequency[place].sum()
        mean[place] = total / views
        frequency[place] /= views
    return mean, frequency


def _coverage(observed: np.ndarray, up: np.ndarray) -> np.ndarray:
    daylight = up > 0
    seen, steps = (flags.view(np.uint8).sum(axis=1, dtype=np.uint32) for flags in (observed & daylight, daylight))
    return (seen / np.maximum(steps, 1)).astype(np.float32)
