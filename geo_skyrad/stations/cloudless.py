"""Telling a clear-sky model from a real run of clear days."""

import pandas as pd

_FEWEST_DAYS = 3
_SMALLEST_REAL_CHANGE = 0.003  # from day to day; the three steadiest days at Desert Rock change by 0.007
_LONGEST_CLEAR_SPELL = 60  # days
_DIP = 0.05  # of an hour below its two neighbours: a cloud


def cloudless_evidence(ghi: pd.Series, sky: pd.DataFrame) -> str | None:
    """Why GHI looks like a clear-sky model's, if it does. `sky` is `quality.sky_geometry`.

    Water vapour and dust change a real clear sky from day to day. A model that follows them too, as McClear does,
    shows only by going on without a cloud for longer than a clear spell does.
    """
    index = (ghi / sky["clear_sky"])[sky["elevation"] > 20].dropna()
    if index.empty:
        return None
    hours = index.groupby([sky["day"].reindex(index.index), index.index.hour]).mean().unstack().asfreq("D")
    change = (hours / hours.shift() - 1).abs().mean(axis="columns").dropna()
    # A model's turbidity may step at the turn of a month.
    if len(change) >= _FEWEST_DAYS - 1 and change.quantile(0.9) < _SMALLEST_REAL_CHANGE:
        return f"each day repeats the one before to within {_SMALLEST_REAL_CHANGE:.1%}, which real air does not"
    neighbours = (hours.shift(1, axis="columns") + hours.shift(-1, axis="columns")) / 2
    dips = (1 - hours / neighbours).max(axis="columns").dropna()
    if len(dips) >= _LONGEST_CLEAR_SPELL and dips.quantile(0.98) < _DIP:
        return f"all {len(dips)} days are smooth, which is rare even in a desert"
    return None
