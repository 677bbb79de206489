"""What became of each daytime measurement: compared, or left out and why."""

import pandas as pd

from geo_skyrad.stations.quality import REASONS, Measurements

EXPLANATIONS = {"compared": "passed quality control and has an estimate", **REASONS} | {
    "no_estimate": "passed quality control, but the imagery does not cover it"
}


def fates(measurements: Measurements, pairs: pd.DataFrame, quantity: str) -> pd.Series:
    """A key of `EXPLANATIONS` for each row with the sun up. `pairs` is from `pairing.pair`."""
    flags = measurements.flags.loc[measurements.sky["elevation"] > 0, quantity]
    compared = flags.index.isin(pairs.index[pairs["estimated"].notna()])
    return flags.replace("", "no_estimate").mask(compared, "compared").rename("reason")


def tally(fate: pd.Series) -> pd.DataFrame:
    counts = fate.value_counts().reindex(list(EXPLANATIONS), fill_value=0)
    table = pd.DataFrame({"count": counts, "percent": 100 * counts / max(len(fate), 1), "explanation": EXPLANATIONS})
    return table[(counts > 0) | (counts.index == "compared")].reset_index(names="reason")


def spells(fate: pd.Series) -> pd.DataFrame:
    """Each run of rows left out for one reason, from the centre of its `first` interval to that of its `last`."""
    table = fate.rename_axis("time").reset_index()
    runs = table.groupby((table["reason"] != table["reason"].shift()).cumsum().rename(None))
    table = runs.agg(reason=("reason", "first"), first=("time", "first"), last=("time", "last"), count=("time", "size"))
    table = table[table["reason"] != "compared"]
    # As text, because stations in different zones share one column.
    return table.assign(**{end: [time.isoformat() for time in table[end]] for end in ("first", "last")})
