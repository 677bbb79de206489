"""The mean of a place's years: a roof stands for many."""

from collections import defaultdict
from dataclasses import replace

import pandas as pd

from geo_skyrad.tilt.checks import Verdict, check_months
from geo_skyrad.tilt.places import Place


def with_means_of_years(
    places: list[Place], verdicts: list[Verdict], labels: pd.DataFrame, years: list[str], unit: str
) -> tuple[list[Place], list[Verdict], pd.DataFrame]:
    """Put first a row for each place that has several years. A value that cannot be true is left out of its mean.

    `labels` has a row for each of `places`, under its name.
    """
    rows_of_place = defaultdict(list)
    for row, (place, year) in enumerate(zip(places, years, strict=True)):
        if year:
            rows_of_place[place.name.replace(f", {year}", "")].append(row)
    means, checked, mean_labels = [], [], []
    for name, rows in rows_of_place.items():
        if len(rows) > 1:
            first, own_years = rows[0], [years[row] for row in rows]
            span = f"mean of {min(own_years)}-{max(own_years)}"
            ghi = pd.DataFrame([verdicts[row].ghi for row in rows]).mean().to_numpy()
            means.append(replace(places[first], name=f"{name}, {span}"))
            checked.append(check_months(ghi, places[first].lat, unit))
            mean_labels.append(labels.iloc[[first]].replace(years[first], span).set_axis([means[-1].name]))
    return means + places, checked + verdicts, pd.concat([*mean_labels, labels])
