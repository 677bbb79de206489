"""Telling the user what the screening found, in the same words for every command."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from geo_skyrad.errors import warn
from geo_skyrad.readings import display
from geo_skyrad.stations.cloudless import cloudless_evidence
from geo_skyrad.stations.components import closure_errors
from geo_skyrad.stations.quality import REASONS, Measurements
from geo_skyrad.tables.series import advice_on_lookalikes

_NOTABLE_SHARE = 0.01
_MOST_OF_A_DAY = 0.8
_CLOSURE = 0.08  # of GHI: BSRN's limit
_DULLEST_PEAK = 0.45  # of the extraterrestrial; ten days anywhere have a brighter moment
_HOURS_TO_JUDGE_A_UNIT = 100


@dataclass(frozen=True)
class Finding:
    """The values of one quantity that failed for one reason. Irradiance counts only with the sun up."""

    quantity: str
    reason: str
    count: int
    percent: float  # of the quantity's values
    days: int
    first: str  # the centre of the first one's interval
    explanation: str

    @classmethod
    def of(cls, found: pd.Series, quantity: str, reason: str, explanation: str) -> "Finding":
        """`found` has a row for each value that was judged."""
        times = pd.DatetimeIndex(found.index[found])
        percent, days = round(100 * float(found.mean()), 2), times.normalize().nunique()
        return cls(quantity, reason, len(times), percent, days, times[0].isoformat(), explanation)


def report_findings(measurements: Measurements, name: str) -> list[Finding]:
    """List all findings. Warn of a fault that spoils 1% of a quantity or most of a day, and of any doubt."""
    sky, findings = measurements.sky, []
    for quantity, flags in measurements.flags[sky["elevation"] > 0].items():
        reasons = flags[flags != "missing"]
        for reason in sorted(set(reasons.unique()) - {"", "ghi_dropped"}):
            found = reasons == reason
            findings.append(Finding.of(found, str(quantity), reason, REASONS[reason]))
            lost = found & measurements.corrected[quantity][found.index].isna()
            if lost.mean() >= _NOTABLE_SHARE or lost.groupby(sky["day"]).mean().max() >= _MOST_OF_A_DAY:
                _warn_of_loss(Finding.of(lost, str(quantity), reason, REASONS[reason]), name)
    _warn_of_doubts(measurements, name)
    return findings


def show_network(stations: Sequence[Sequence[Finding]]) -> None:
    """One line for all the stations' findings."""
    table = pd.DataFrame([finding for findings in stations for finding in findings])
    if table.empty or (show := display.get()) is None:
        return
    counts = table.groupby(["quantity", "reason"])["count"].sum().sort_values(ascending=False)
    told = ", ".join(f"{count} of {quantity} ({reason})" for (quantity, reason), count in counts.items())
    show(f"Screening left out daytime values at {sum(map(bool, stations))} of {len(stations)} stations: {told}.")


def _warn_of_loss(lost: Finding, name: str) -> None:
    days = "1 day" if lost.days == 1 else f"{lost.days} days"
    warn(
        f"{name}: {lost.count} values of {lost.quantity}, from {lost.first}, are taken as missing "
        f"({lost.percent:.3g}% of those in daylight, on {days}): {lost.explanation}. "
        "Check the sensor, and that the right column and unit were read."
    )


def _warn_of_doubts(measurements: Measurements, name: str) -> None:
    """No single value is proven wrong here, so none is left out."""
    ghi, sky = measurements.corrected["ghi"], measurements.sky
    if {"dhi", "dni"} <= set(measurements.values):
        errors = closure_errors(measurements.values, sky)["lasting"]
        if (wrong := errors > _CLOSURE).mean() >= _NOTABLE_SHARE:
            warn(
                f"{name}: its components do not close. On {wrong.sum()} of {len(wrong)} days, from "
                f"{wrong.idxmax():%Y-%m-%d}, GHI differs from DHI + DNI cos Z by about {errors[wrong].median():.0%}. "
                "That is too little to tell which is wrong, so all are used. Check the three sensors."
            )
    if (unconfirmed := measurements.flags["ghi"] == "unconfirmed").any():
        warn(
            f"{name}: on {sky['day'][unconfirmed].nunique()} days, from {sky['day'][unconfirmed].min():%Y-%m-%d}, its "
            f"ghi is in doubt: {REASONS['unconfirmed']}. Check that the pyranometer is clean, level and calibrated."
        )
    if (measurements.flags["ghi"] == "drawn").any():
        warn(f"{name}: its ghi is in doubt: {REASONS['drawn']}. Give the measured values, if you have them.")
    if evidence := cloudless_evidence(ghi, sky):
        other_column = measurements.reading and advice_on_lookalikes(measurements.reading, "ghi")
        warn(
            f"{name}: no day has cloud in its ghi: {evidence}. It is used as it is, but if it is a clear-sky model's, "
            f"the results are too sunny. {other_column or 'Check that the column is the all-sky irradiance.'}"
        )
    clearness = (ghi / (sky["extraterrestrial"] * sky["up"]))[sky["elevation"] > 10]
    hours = clearness.count() * measurements.step / pd.Timedelta(hours=1)
    if hours >= _HOURS_TO_JUDGE_A_UNIT and clearness.quantile(0.99) < _DULLEST_PEAK:
        warn(
            f"{name}: ghi never comes near a clear sky's. Check the sensor, or if it is not in W/m2, "
            "say so in the header, such as 'ghi (Wh/m2)'."
        )
