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
from geo_skyrad.planes import monthly

TILTS = range(46)
PLANES = [(tilt, 180) for tilt in TILTS]
DIFFUSE_SHARES = (0.43, 0.55)  # the range that CAMS gives across Thailand


def energy_by_tilt(months):
    """kWh/m²/day at each of `TILTS`, from a site's monthly rows."""
    days = pd.PeriodIndex(months.index, freq="M").days_in_month
    return np.average(months[[f"gti_{tilt}_180" for tilt in TILTS]], axis=0, weights=days)


def loss(energy, tilt):
    """Percent that `tilt` gives up against the best one."""
    return 100 * (1 - energy[int(tilt)] / energy.max())


def with_diffuse_share(series, share):
    """The same GHI, with DHI scaled to that yearly share as far as GHI allows."""
    series = series[["ghi", "dhi"]].dropna()

    def scaled(factor):
        return np.minimum(factor * series["dhi"], series["ghi"])

    return series.assign(dhi=scaled(brentq(lambda factor: scaled(factor).sum() / series["ghi"].sum() - share, 0.1, 5)))


def compare(station, folder, scratch):
    def assess(path, **options):
        return geo_skyrad.assess_site(path, lat=station.lat, lon=station.lon, planes=PLANES, **options)

    satellite = assess(folder / station.series)
    year = satellite.summary.loc["overall"]
    row = {"lat": station.lat, "months": satellite.summary["ghi"].count() - 1, "diffuse": year["dhi"] / year["ghi"]}
    row["satellite"] = year["optimal_tilt"]
    for model in ("tropical", "isotropic"):
        curves = []
        for share in DIFFUSE_SHARES:
            with_diffuse_share(satellite.series, share).to_csv(scratch)
            curves.append(energy_by_tilt(assess(scratch, sky_model=model).summary.drop("overall").dropna(subset="ghi")))
        row[f"{model} move"] = curves[1].argmax() - curves[0].argmax()
        row[f"{model} energy move"] = 100 * (curves[1].max() / curves[0].max() - 1)
        row[f"{model} loss"] = max(loss(curve, row["satellite"]) for curve in curves)

    # Many stations lack a month or more, and part of a year has another optimum. So the routes get the same months.
    measured = assess(folder / station.measured)
    months = (
        measured.summary["ghi"].dropna().index.intersection(satellite.summary["ghi"].dropna().index).drop("overall")
    )
    years = {}
    for route, result in (("satellite", satellite), ("pyranometer", measured)):
        years[route] = energy_by_tilt(result.summary.loc[months])
    periods = pd.PeriodIndex(months, freq="M")
    ghi = pd.Series(measured.summary.loc[months, "ghi"].to_numpy() * 3.6, periods.month).reindex(range(1, 13))
    sweep = monthly.tilted(ghi, station.lat, TILTS, 180)[:, periods.month - 1] / 3.6
    years["means"] = np.average(sweep, axis=1, weights=periods.days_in_month)
    truth = years.pop("pyranometer")
    row |= {"shared months": len(months), "pyranometer": truth.argmax()}
    for route, energy in years.items():
        row[f"{route} off"] = energy.argmax() - truth.argmax()
        row[f"{route} loss"] = loss(truth, energy.argmax())
        row[f"{route} energy off"] = 100 * (energy.max() / truth.max() - 1)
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
    print("Tilts are in degrees. Losses and energy are in percent; `off` is against the pyranometer's series.")
    print(f"`move` is from a diffuse share of {DIFFUSE_SHARES[0]} to one of {DIFFUSE_SHARES[1]}.")
    print(table.round(2).to_string())
    print(table.agg(["count", "min", "mean", "std", "max"]).round(2).T.to_string())


if __name__ == "__main__":
    main()
