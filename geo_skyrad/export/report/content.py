"""What the page's scripts draw from, as plain values."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import shapely

from geo_skyrad.export.colours import Scale
from geo_skyrad.export.legends import Legends, MapKey, period_kind
from geo_skyrad.export.mapped_run import MappedRun
from geo_skyrad.export.report.pictures import NOT_DRAWN, Picture
from geo_skyrad.export.wording import LANGUAGES, atlas_title, class_names, layer_words, period_label, words
from geo_skyrad.layers import Layer, Quality, describe


def page_content(run: MappedRun, legends: Legends, pictures: Mapping[MapKey, Picture]) -> dict[str, Any]:
    """Anything that depends on the language is keyed by it. A missing number is None."""
    layers: dict[str, dict[str, Any]] = {}
    for period in run.periods:
        of_kind = layers.setdefault(period_kind(period), {})
        for name in run.layers[period]:
            if name not in of_kind and name != NOT_DRAWN:
                of_kind[name] = _layer(describe(name, period), legends.scale(period, name))
    southern = shapely.get_y(shapely.centroid(run.areas.geometry.array)) < 0
    return {
        "simulated": run.simulated,
        "title": {language: atlas_title(run, language) for language in LANGUAGES},
        "words": {language: words(language) for language in LANGUAGES},
        "gridSize": run.grid.height * run.grid.width,
        "areas": pd.DataFrame(run.areas.drop(columns="geometry")).assign(southern=southern).to_dict("records"),
        "layers": layers,
        "periods": [_period(run, legends, pictures, period) for period in run.periods],
        "roofs": _roofs(run),
    }


def _layer(layer: Layer, scale: Scale) -> dict[str, Any]:
    return {
        "ramp": layer.ramp,
        "decimals": layer.decimals,
        "values": scale.values,
        "colours": scale.colours,
        "numbers": scale.numbers(),
        # Flags are listed singly, not in all their sums.
        "listed": [0, *Quality] if layer.ramp == "flags" else scale.values,
        "classes": scale.classes and {language: class_names(layer, scale, language) for language in LANGUAGES},
    } | {language: layer_words(layer, language) for language in LANGUAGES}


def _period(run: MappedRun, legends: Legends, pictures: Mapping[MapKey, Picture], period: str) -> dict[str, Any]:
    numbers = run.rows(period).select_dtypes(["number", "bool"]).dropna(axis="columns", how="all")
    return {
        "name": period,
        "kind": period_kind(period),
        "label": {language: period_label(run, period, language) for language in LANGUAGES},
        "main": legends.main_layer(period),
        "pictures": {name: pictures[period, name] for name in run.layers[period] if (period, name) in pictures},
        "columns": {name: _listed(column) for name, column in numbers.items()},
    }


def _roofs(run: MappedRun) -> dict[str, Any] | None:
    if run.roofs.empty:
        return None
    each = len(run.roofs) // len(run.areas)
    losses = _listed(run.roofs["loss_percent"])
    return {
        "pitch": run.record["settings"]["roof_pitch"],
        "faces": run.roofs[["roof", "direction"]].head(each).to_numpy().tolist(),
        "losses": [losses[start : start + each] for start in range(0, len(losses), each)],
    }


def _listed(column: pd.Series) -> list[float | None]:
    return [None if pd.isna(value) else value for value in column.tolist()]
