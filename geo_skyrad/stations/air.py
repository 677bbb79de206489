"""The screening of a table's temperature and wind."""

import pandas as pd

from geo_skyrad.errors import warn
from geo_skyrad.stations.findings import Finding
from geo_skyrad.tables import SiteTable

_LIMITS = {"temp_air": (-60, 55, "°C", "F"), "wind_speed": (0, 60, "m/s", "km/h")}
_MOST_WRONG = 0.2  # of a column


def screen_air(table: SiteTable, lat: float, lon: float, name: str) -> tuple[pd.DataFrame, list[Finding]]:
    air, findings = table.values.filter(list(_LIMITS)).set_axis(table.centres), []
    for quantity in air:
        lowest, highest, unit, other = _LIMITS[quantity]
        values = air[quantity].dropna()
        if not (wrong := ~values.between(lowest, highest)).any():
            continue
        all_wrong = wrong.mean() > _MOST_WRONG
        warn(
            f"{name}: {wrong.sum()} values of {quantity}, such as {values[wrong].iloc[0]:g}, are impossible in {unit}, "
            f"so {'the column is' if all_wrong else 'they are'} left out. State any other unit in the header, "
            f"as in '{quantity} ({other})'."
        )
        findings.append(Finding.of(wrong | all_wrong, quantity, "limits", f"impossible in {unit}"))
        air[quantity] = values.mask(wrong | all_wrong)
    return air, findings
