"""The one way from reflectivity to weather. Maps run it on tiles, and sites on a tile of one cell."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from geo_skyrad.clouds.index import sky_type, window_mean
from geo_skyrad.mapping.cloud_fields import CloudField, CloudFields, Source, Tile
from geo_skyrad.mapping.means import Means, flag_shares
from geo_skyrad.mapping.timeline import QUARTER_HOURS, Month
from geo_skyrad.mapping.weather import Climate, Days, Weather, weather
from geo_skyrad.solar.filling import carry
from geo_skyrad.solar.position import sun_at, sun_from_earth


class Chain:
    """Works a row at a time: a month of one row stays in the processor's cache."""

    def __init__(self, source: Source, tile: Tile) -> None:
        self._source, self._tile = source, tile
        self.clouds = CloudFields(source, tile)
        self.lat, self.lon = source.imagery.grid.lat[tile.rows], source.imagery.grid.lon[tile.columns]
        self._climate = Climate(self.lat, self.lon, source.method)

    def days(self, month: Month, field: CloudField, *, with_nights: bool = False) -> Iterator[Days]:
        """Each row's weather on the quarter hours."""
        direction, minutes = month.sun_direction(QUARTER_HOURS), QUARTER_HOURS
        if not with_nights:
            corners = [sun_at(direction, lat, self.lon[[0, -1]]).up for lat in self.lat[[0, -1]]]
            lit = np.max(corners, axis=(0, 1, 2)) > 0
            direction, minutes = direction[..., lit], minutes[lit]
        air = self._climate.on(month.days)
        for row, lat in enumerate(self.lat):
            sun = sun_at(direction, lat, self.lon)
            views = self.views(field.index, row)
            (index, wide_index), observed, usable = carry(views, month.minutes, month.day_starts, minutes, sun.up)
            steps = weather(index, wide_index, sun, air.row(row), self._source.method)
            yield Days(steps, 0.25, observed, usable, views[0], sky_type(views[1]))

    def moment(self, month: Month, field: CloudField, position: int) -> Iterator[Weather]:
        """Each row's weather when one of the month's scenes was scanned."""
        scanned = self._source.imagery.scan_times[month.scenes[position]]
        direction = sun_from_earth(pd.DatetimeIndex([scanned]))[..., None]
        air = self._climate.on(month.days[[month.scene_days[position]]])
        for row, lat in enumerate(self.lat):
            index, wide_index = self.views(field.index[position : position + 1], row)[..., None]
            yield weather(index, wide_index, sun_at(direction, lat, self.lon), air.row(row), self._source.method)

    def views(self, index: np.ndarray, row: int) -> np.ndarray:
        """A row's own cloud index and its 27 km mean: (2, cell, scene)."""
        inner = self.clouds.inner
        row += inner.rows.start
        views = np.empty((2, len(self.lon), len(index)), np.float32)
        views[0] = index[:, row, inner.columns].T
        views[1] = window_mean(index, row, self.clouds.reach)[:, inner.columns].T
        return views

    def ground_means(self, field: CloudField, row: int) -> Means:
        """What the composite adds to a row's monthly means."""
        return {
            "ground_reflectivity": self.inner(field.mean_ground)[row],
            "ground_borrowed": self.inner(field.borrowed_share)[row],
            "flags": flag_shares(self.inner(field.quality)[row]),
        }

    def inner(self, values: np.ndarray) -> np.ndarray:
        """The tile's part of a (row, column) array of a `CloudField`."""
        return values[self.clouds.inner.rows, self.clouds.inner.columns]

    def reflectivity(self, scene: int) -> np.ndarray:
        return self._source.imagery.read([scene], self._tile.rows, self._tile.columns).ravel()
