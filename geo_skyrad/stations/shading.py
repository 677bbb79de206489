"""Hills, trees and masts that hide the sun from a pyranometer."""

import numpy as np
import pandas as pd

_WINDOW = 21  # days: short enough to follow a shadow through the seasons, and a station that is moved
_SUNNY_DAYS_NEEDED = 8
_SUNNY_INDEX = 0.75
_SLOT = pd.Timedelta("15min")


def is_shaded(clear_sky_index: pd.Series, sky: pd.DataFrame, step: pd.Timedelta) -> pd.Series:
    """True at times of day that stay dim even on the sunny days of the surrounding three weeks.

    Cloud leaves some of those days bright at any given time; an obstacle leaves none. Every value
    at such a time is marked, bright or dark, so that dropping them favours no kind of weather.
    `sky` has each interval's solar `day`, `solar_time` in hours and the sun's `elevation`.
    """
    width = max(step, _SLOT) / pd.Timedelta(hours=1)
    slot = (sky["solar_time"] / width).round()
    sunlit = sky["elevation"] > 5
    if not clear_sky_index[sunlit].notna().any():
        return pd.Series(False, index=sky.index)

    def by_day_and_slot(values: pd.Series) -> pd.DataFrame:
        return values[sunlit].groupby([sky["day"][sunlit], slot[sunlit]]).mean().unstack().asfreq("D")

    index, elevation = by_day_and_slot(clear_sky_index), by_day_and_slot(sky["elevation"])
    brightness = index.quantile(0.75, axis="columns")
    sunny = index.div(brightness.clip(upper=1), axis="index").where(brightness > _SUNNY_INDEX, axis="index")
    window = sunny.rolling(_WINDOW, center=True, min_periods=_SUNNY_DAYS_NEEDED)
    # At the ends of the record the window is half empty, so the nearest full one stands in.
    ends = {"limit": _WINDOW // 2, "limit_area": "outside"}
    bright, dull = (window.quantile(share).ffill(**ends).bfill(**ends) for share in (0.9, 0.25))
    # Haze dims a low sun more than a high one, so less is expected of it.
    dim = bright < np.interp(elevation, [5, 25], [0.5, 0.65])
    # Shade is much the same from day to day, unlike storms that come every afternoon.
    shaded = (dim & (dull > 0.35 * bright)).stack()
    return (
        pd.Series(
            shaded.reindex(pd.MultiIndex.from_arrays([sky["day"], slot]), fill_value=False).to_numpy(), index=sky.index
        )
        & sunlit
    )
