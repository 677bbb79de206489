"""Telling a clear-sky model from a real run of clear days."""

import pandas as pd

_FEWEST_DAYS = 3
_FAINT = 0.03  # of a clear sky's GHI; a pyrheliometer under cloud reads less, and as steadily as a model
_SMALLEST_REAL_CHANGE = 0.003  # from day to day; the three steadiest days at Desert Rock change by 0.007
_LONGEST_CLEAR_SPELL = 60  # days
# Cloud shows as an hour that is darker than its two neighbours, or as more change between days than smoke makes.
_DIP, _CHANGE_BY_CLOUD = 0.05, 0.15


def cloudless_evidence(light: pd.Series, sky: pd.DataFrame) -> str | None:
    """Why the `light` on level ground looks like a clear-sky model's, if it does. `sky` is `quality.sky_geometry`.

    Water vapour and dust change a real clear sky from day to day. A model that follows them too, as McClear does,
    shows only by going on without a cloud for longer than a clear spell does.
    """
    index = (light / sky["clear_sky"])[sky["elevation"] > 20].dropna().clip(lower=_FAINT)
    if index.empty or index.median() == _FAINT:
        return None
    hours = index.groupby([sky["day"].reindex(index.index), index.index.hour]).mean().unstack().asfreq("D")
    change = (hours / hours.shift() - 1).abs().mean(axis="columns").dropna()
    # A model's turbidity may step at the turn of a month.
    if len(change) >= _FEWEST_DAYS - 1 and change.quantile(0.9) < _SMALLEST_REAL_CHANGE:
        return f"each day repeats the one before to within {_SMALLEST_REAL_CHANGE:.1%}, which real air does not"
    neighbours = (hours.shift(1, axis="columns") + hours.shift(-1, axis="columns")) / 2
    dips = (1 - hours / neighbours).max(axis="columns").dropna()
    if len(dips) >= _LONGEST_CLEAR_SPELL and dips.quantile(0.98) < _DIP and change.quantile(0.95) < _CHANGE_BY_CLOUD:
        return f"all {len(dips)} days are clear, which is rare even in a desert"
    return None
