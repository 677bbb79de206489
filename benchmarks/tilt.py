"""The yearly optimal tilt at 24 Thai stations: by three routes, and across the likely range of diffuse light.

    python benchmarks/tilt.py SHARED

SHARED is the folder that holds data/stations.
"""

import argparse
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import brentq

import geo_skyrad

TILTS = range(31)
PLANES = [(tilt, 180) for tilt in TILTS]
DIFFUSE_SHARES = (0.43, 0.55)  # the range that CAMS gives across Thailand


def loss(year, tilt):
    """Percent of a year's energy that `tilt` gives up against the best one."""
    energy = [year[f"gti_{each}_180"] for each in TILTS]
    return 100 * (1 - energy[int(tilt)] / max(energy))


def with_diffuse_share(series, share):
    """The same GHI, with DHI scaled to that yearly share as far as GHI allows."""
    series = series[["ghi", "dhi"]].dropna()

    def scaled(factor):
        return np.minimum(factor * series["dhi"], series["ghi"])

    return series.assign(dhi=scaled(brentq(lambda factor: scaled(factor).sum() / series["ghi"].sum() - share, 0.1, 5)))


def compare(station, folder, scratch):
    def assess(path):
        return geo_skyrad.assess_site(path, lat=station.lat, lon=station.lon, planes=PLANES)

    satellite = assess(folder / station.series)
    year = satellite.summary.loc["overall"]
    row = {"lat": station.lat, "diffuse": year["dhi"] / year["ghi"], "satellite": year["optimal_tilt"]}
    for share in DIFFUSE_SHARES:
        with_diffuse_share(satellite.series, share).to_csv(scratch)
        other = assess(scratch).summary.loc["overall"]
        row[f"at {share}"], row[f"loss at {share}"] = other["optimal_tilt"], loss(other, row["satellite"])

    measured = assess(folder / station.measured).summary
    months = measured["ghi"].drop("overall").dropna()
    if len(months) == 12:  # part of a year has another optimum
        table = pd.DataFrame([[station.lat, *months]], columns=["lat", *pd.to_datetime(months.index).strftime("%b")])
        table.to_csv(scratch, index=False)
        row["pyranometer"] = measured.loc["overall", "optimal_tilt"]
        row["means"] = geo_skyrad.monthly_tilt(scratch, unit="kWh")["tilt"]["optimal_tilt"].iloc[-1]
        for route in ("satellite", "means"):
            row[f"{route} off"] = row[route] - row["pyranometer"]
            row[f"{route} loss"] = loss(measured.loc["overall"], row[route])
        row["tilted energy off"] = 100 * (year["gti_optimal"] / measured.loc["overall", "gti_optimal"] - 1)
        row["gain off"] = year["tilt_gain"] - measured.loc["overall", "tilt_gain"]
    return row


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path)
    folder = parser.parse_args().shared / "data" / "stations"
    warnings.simplefilter("ignore", geo_skyrad.GeoSkyradWarning)
    stations = pd.read_csv(folder / "stations.csv", dtype={"station": str}, index_col="station")
    with tempfile.TemporaryDirectory() as scratch:
        rows = [compare(station, folder, Path(scratch, "table.csv")) for station in stations.itertuples()]
    table = pd.DataFrame(rows, stations.index)
    for share in DIFFUSE_SHARES:
        table[f"move at {share}"] = table[f"at {share}"] - table["satellite"]
    print("Tilts are in degrees. Losses and energy are in percent; `off` is against the pyranometer's series.")
    print(table.round(2).to_string())
    print(table.agg(["count", "min", "mean", "max"]).round(2).T.to_string())


if __name__ == "__main__":
    main()
