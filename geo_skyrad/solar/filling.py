"""Carrying the cloud index from the images to every step of the day."""

import numpy as np

from geo_skyrad.compiled import compiled
from geo_skyrad.solar.position import HIGH_SUN

OBSERVED_MINUTES = 15  # a step with no image this near is marked as filled
BRIDGED_MINUTES = 60  # an image speaks for the sky this long before and after it
MIN_IMAGES = 3
MIN_BRIDGED_SHARE = 0.5
USABLE_DAY = "a day needs three images, and one within an hour for half of its daylight"


@compiled
def carry(
    values: np.ndarray, image_minutes: np.ndarray, day_starts: np.ndarray, step_minutes: np.ndarray, up: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Interpolate linearly between a day's images, and hold the first and last through dawn and dusk.

    `values` is (2, cell, image): two quantities that are missing together. A day's images are those from
    `day_starts[day]` up to `day_starts[day + 1]`; minutes count from local midnight; `up` is cos Zs (cell, day, step).

    Returns the values (2, cell, day, step), which steps were observed, and which days (cell, day) are usable.
    A usable day has three images, and one within an hour for half of the time that the sun is above 10 degrees.
    The other days are NaN.
    """
    cells, days, steps = up.shape
    carried = np.empty((2, cells, days, steps), np.float32)
    observed = np.zeros((cells, days, steps), np.bool_)
    usable = np.zeros((cells, days), np.bool_)
    seen = np.empty(len(image_minutes), np.uint32)
    for cell in range(cells):
        for day in range(days):
            count = 0
            for image in range(day_starts[day], day_starts[day + 1]):
                seen[count] = image
                count += not np.isnan(values[0, cell, image])
            high = bridged = passed = 0
            for step in range(steps if count else 0):
                minute = step_minutes[step]
                while passed < count and image_minutes[seen[passed]] <= minute:
                    passed += 1
                before, after = seen[max(passed - 1, 0)], seen[min(passed, count - 1)]
                since, until = abs(minute - image_minutes[before]), abs(image_minutes[after] - minute)
                share = since / (since + until + np.float32(1e-9))
                for part in range(2):
                    earlier = values[part, cell, before]
                    carried[part, cell, day, step] = earlier + share * (values[part, cell, after] - earlier)
                gap = min(since, until)
                observed[cell, day, step] = gap <= OBSERVED_MINUTES
                sun_is_high = up[cell, day, step] > HIGH_SUN
                high += sun_is_high
                bridged += sun_is_high & (gap <= BRIDGED_MINUTES)
            usable[cell, day] = count >= MIN_IMAGES and bridged >= MIN_BRIDGED_SHARE * high
            if not usable[cell, day]:
                carried[:, cell, day] = np.nan
    return carried, observed, usable
