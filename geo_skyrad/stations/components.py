"""Tests of DHI and DNI against GHI. `sky` is `quality.sky_geometry`, and irradiance is in W/m²."""

import numpy as np
import pandas as pd
import pvlib

_LOWEST_SUN = 10  # degrees; below it, sensors' cosine errors and the horizon decide
# Hours, the sun's least elevation, and the share of a clear sky's GHI that cloud cannot pass for so long while it hides
# the sun. The highest shares in a year at Abashiri, which has snow, are 0.76 and 0.63.
_BRIGHTEST_OVERCAST = ((1, 20, 0.85), (3, _LOWEST_SUN, 0.7))
# Of GHI. A smaller error is like the diffuse fraction's natural scatter, so it does not show which sensor is wrong.
_CLOSURE_ON_A_DAY, _CLOSURE_FOR_DAYS = 0.2, 0.15
_CLOSURE_MARGIN = 25  # W/m2
RING_CORRECTION = 0.3  # the most that a shade ring's factor adds to DHI, and so the most that DHI may exceed GHI


def exceeds_global(part: pd.Series, ghi: pd.Series, share: float) -> pd.Series:
    return part - ghi > np.maximum(share * ghi, 10)


def misses_the_sun(beam: pd.Series, ghi: pd.Series, sky: pd.DataFrame, step: pd.Timedelta) -> pd.Series:
    """True where an instrument sees no `beam` on level ground, although GHI is too bright for a hidden sun.

    Such a fault lasts until the instrument sees the sun again. So each run of rows with no beam is marked from the
    first day that proves the fault to the last, with the cloudy days between them.
    """
    known = beam >= -np.maximum(RING_CORRECTION * ghi, 10)
    no_beam = known & (beam <= np.maximum(0.1 * ghi, 10))
    run = (known & ~no_beam & (sky["elevation"] > _LOWEST_SUN)).cumsum()
    proven = pd.Series(False, sky.index)
    for hours, lowest, brightest in _BRIGHTEST_OVERCAST:
        rows = sky[["day", "clear_sky"]].assign(ghi=ghi, run=run)[no_beam & (sky["elevation"] > lowest)]
        count = int(np.ceil(pd.Timedelta(hours=hours) / step))
        sums, first = rows[["ghi", "clear_sky"]].rolling(count).sum(), rows.shift(count - 1)
        unbroken = (rows["run"] == first["run"]) & (rows["day"] == first["day"])
        proven[rows.index[unbroken & (sums["ghi"] > brightest * sums["clear_sky"])]] = True
    proofs = sky["day"].where(proven).groupby(run)
    return no_beam & sky["day"].between(proofs.transform("min"), proofs.transform("max"))


def closure_errors(values: pd.DataFrame, sky: pd.DataFrame) -> pd.DataFrame:
    """The share of GHI by which DHI + DNI cos Z differs from it: `daily`, and as much as is `lasting` over five days.

    Over a whole day, small errors of timing cancel. A sensor's error lasts, whereas a model's comes and goes.
    """
    days = _with_beam(values, sky).groupby(sky["day"]).mean()
    excess = days["dhi"] + days["beam"] - days["ghi"]
    share = (excess / days["ghi"]).where(excess.abs() > _CLOSURE_MARGIN, 0)
    usual = share.rolling(5, center=True, min_periods=1).median()
    return pd.DataFrame({"daily": share.abs(), "lasting": np.minimum(share.abs(), usual.abs())})


def wrong_component(values: pd.DataFrame, sky: pd.DataFrame) -> pd.Series:
    """The name of the likeliest wrong one of `ghi`, `dhi` and `dni`, on days when they do not close; else NaN.

    Any two give a diffuse fraction. Those two are believed whose fraction is nearest to the usual one for their GHI
    (Erbs et al. 1982).
    """
    errors = closure_errors(values, sky)
    fails = (errors["daily"] > _CLOSURE_ON_A_DAY) | (errors["lasting"] > _CLOSURE_FOR_DAYS)
    rows = _with_beam(values.where(sky["day"].isin(errors.index[fails]), axis="index"), sky)
    zenith, day_of_year = 90 - sky["elevation"].reindex(rows.index), rows.index.day_of_year.to_numpy()

    def misfit(ghi: pd.Series, dhi: pd.Series) -> pd.Series:
        usual = pvlib.irradiance.erbs(ghi, zenith, day_of_year)["dhi"]
        sums = pd.DataFrame({"error": dhi - usual, "ghi": ghi}).groupby(sky["day"]).sum()
        return (sums["error"] / sums["ghi"].clip(lower=1)).abs().rolling("7D", center=True).mean()

    # A pyrheliometer needs the most care and a global pyranometer the least, so a near tie goes against DNI.
    misfits = {
        "dni": misfit(rows["ghi"], rows["dhi"]),
        "dhi": misfit(rows["ghi"], rows["ghi"] - rows["beam"]) + 0.02,
        "ghi": misfit(rows["dhi"] + rows["beam"], rows["dhi"]) + 0.05,
    }
    return sky["day"].map(pd.DataFrame(misfits).idxmin(axis="columns"))


def _with_beam(values: pd.DataFrame, sky: pd.DataFrame) -> pd.DataFrame:
    return values.assign(beam=values["dni"] * sky["up"])[sky["elevation"] > _LOWEST_SUN].dropna()
