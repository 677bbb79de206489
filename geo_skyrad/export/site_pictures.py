"""Pictures of one site."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from geo_skyrad.export.figures import new_figure
from geo_skyrad.layers import DAILY

_SEASONS = ("December to February", "March to May", "June to August", "September to November")
_BLUE, _SKY, _ORANGE, _GREEN = "#0072b2", "#56b4e9", "#e69f00", "#009e73"


def monthly_bars(months: pd.DataFrame, place: str, *, obstructed: bool) -> Figure:
    """`months` is the summary's monthly rows, indexed by period."""
    months = months.reindex(pd.period_range(months.index[0], months.index[-1], freq="M").astype(str))
    figure = new_figure(9, 6)
    energy, tilt = figure.subplots(2, sharex=True, height_ratios=[2.5, 1])
    x = np.arange(len(months))
    level, tilted = ("Level, open sky", ", obstructed") if obstructed else ("Level", "")
    energy.bar(x - 0.2, months["dhi"], 0.4, color=_SKY, label=f"{level}: diffuse")
    energy.bar(x - 0.2, months["ghi"] - months["dhi"], 0.4, bottom=months["dhi"], color=_ORANGE, label=f"{level}: beam")
    energy.bar(x + 0.2, months["gti_optimal"], 0.4, color=_BLUE, label=f"At the month's optimal tilt{tilted}")
    tallest = months[["ghi", "gti_optimal"]].max(axis=None)
    energy.set(ylabel=DAILY, title=f"Sunlight by month at {place}", ylim=(0, 1.15 * tallest))
    energy.legend(ncols=3, loc="upper center", frameon=False)
    tilt.axhline(0, color="0.6", linewidth=0.8)
    tilt.plot(x, months["optimal_tilt"], "o-", color=_BLUE)
    tilt.set_ylabel("Optimal tilt, degrees\n(+ toward the equator)")
    tilt.margins(y=0.15)
    every = -(-len(x) // 18)
    tilt.set_xticks(x[::every], months.index[::every], rotation=45, ha="right")
    return figure


def orientation_map(energy: pd.DataFrame, overall: pd.Series, place: str) -> Figure:
    """`energy` is by tilt and azimuth; `overall` is the summary's last row."""
    figure = new_figure(9, 5)
    axes = figure.subplots()
    filled = axes.contourf(energy.columns, energy.index, energy, 24, cmap="cividis")
    figure.colorbar(filled, label=DAILY)
    percent = 100 * energy / overall["gti_best"]
    lines = axes.contour(
        energy.columns, energy.index, percent, [40, 50, 60, 70, 80, 90, 95, 99], colors="w", linewidths=0.7
    )
    axes.clabel(lines, fmt="%d%%", colors="k")
    azimuth, best = overall.get("best_azimuth", np.nan), f"tilt {overall['best_tilt']:.0f}°"
    if not np.isnan(azimuth):
        axes.plot(azimuth, overall["best_tilt"], "k*", markersize=13, clip_on=False)
        best += f", azimuth {azimuth:.0f}°"
    axes.set_xticks(range(0, 361, 45), ["N", "NE", "E", "SE", "S", "SW", "W", "NW", "N"])
    axes.set(xlabel="Facing", ylabel="Tilt, degrees", title=f"Sunlight by orientation at {place}\nBest: {best}")
    return figure


def zenith_by_hour(steps: pd.DataFrame, place: str) -> Figure:
    """`steps` has both zenith radiances, by local time."""
    steps = steps[["zenith_radiance", "zenith_radiance_clear"]].dropna()
    times = pd.DatetimeIndex(steps.index)
    means = steps.groupby([times.month % 12 // 3, times.hour + times.minute / 60]).mean()
    figure = new_figure(9, 5)
    axes = figure.subplots()
    for season, by_hour in means[means["zenith_radiance"] > 0].groupby(level=0):
        colour, hours = (_BLUE, _ORANGE, _GREEN, "#cc79a7")[season], by_hour.index.get_level_values(1)
        axes.plot(hours, by_hour["zenith_radiance"], color=colour, label=_SEASONS[season])
        axes.plot(hours, by_hour["zenith_radiance_clear"], ":", color=colour)
    axes.plot([], [], ":", color="0.3", label="Clear sky")
    axes.set(xlabel=f"Hour, {times.tz}", ylabel="W/m²/sr", title=f"Mean zenith radiance at {place}", ylim=(0, None))
    axes.legend(frameon=False)
    return figure
