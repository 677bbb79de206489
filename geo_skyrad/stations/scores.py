"""Bias, RMSE and MAE of paired values, overall and by station, season and sky type."""

import numpy as np
import pandas as pd

from geo_skyrad.stations.pairing import SCALES

Seasons = dict[str, tuple[int, ...]]  # each season's months

THAI_SEASONS: Seasons = {
    "cool (Nov-Feb)": (11, 12, 1, 2),
    "hot (Mar-May)": (3, 4, 5),
    "rainy (Jun-Oct)": (6, 7, 8, 9, 10),
}
QUARTERS: Seasons = {"Dec-Feb": (12, 1, 2), "Mar-May": (3, 4, 5), "Jun-Aug": (6, 7, 8), "Sep-Nov": (9, 10, 11)}


def score(pairs: pd.DataFrame, seasons: Seasons) -> pd.DataFrame:
    """A row per `quantity`, `scale` and `group` of each grouping (`by`).

    `pairs` has the columns of `pairing.at_all_scales`, with `station` and `quantity`. The error is
    estimated minus measured, and percentages are of the group's measured mean.
    """
    error = pairs["estimated"] - pairs["measured"]
    terms = pairs[["measured", "estimated"]].assign(bias=error, rmse=error**2, mae=error.abs())
    month = pairs["time"].dt.month
    season = month.map({number: name for name, numbers in seasons.items() for number in numbers})
    groupings = {
        "all": pd.Series("all", pairs.index),
        "station": pairs["station"].astype(pd.CategoricalDtype(pairs["station"].unique())),
        "season": season.astype(pd.CategoricalDtype(list(seasons))),
        "sky_type": pairs["sky_type"].astype("Int64"),
        "month_of_year": month,
        "hour_of_day": pairs["time"].dt.hour.astype("Int64").where(pairs["scale"].isin(["step", "hour"])),
    }
    keys = [
        pairs["quantity"].astype(pd.CategoricalDtype(["ghi", "dhi"])),
        pairs["scale"].astype(pd.CategoricalDtype(list(SCALES))),
    ]
    tables = []
    for by, group in groupings.items():
        groups = terms.groupby([*keys, group.rename("group")], observed=True)
        table = groups.mean().assign(count=groups.size(), by=by).reset_index()
        tables.append(table.astype({"quantity": str, "scale": str, "group": str}))
    scores = pd.concat(tables, ignore_index=True)
    scores["rmse"] = np.sqrt(scores["rmse"])
    scores["unit"] = scores["scale"].map(SCALES)
    measures = ["bias", "rmse", "mae"]
    percent = 100 * scores[measures].div(scores["measured"].where(scores["measured"] > 0), axis="index")
    columns = ["quantity", "scale", "by", "group", "count", "unit", "measured", "estimated", *measures]
    return scores[columns].join(percent.add_suffix("_percent"))
