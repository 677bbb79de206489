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
    observed = np.empty((cells, days, steps), np.bool_)
    usable = np.empty((cells, days), np.bool_)
    seen = np.zeros(len(image_minutes), np.bool_)
    before, after = np.empty((days, steps), np.uint32), np.empty((days, steps), np.uint32)
    share, gap = np.empty((days, steps), np.float32), np.empty((days, steps), np.float32)
    for cell in range(cells):
        first, second = values[0, cell], values[1, cell]
        for day in range(days):
            # Neighbouring cells nearly always miss the same images, and so can keep the same weights.
            changed, count = cell == 0, 0
            for image in range(np.uint32(day_starts[day]), np.uint32(day_starts[day + 1])):
                present = not np.isnan(first[image])
                changed |= present != seen[image]
                seen[image] = present
                count += present
            if changed:
                images = day_starts[day] + np.nonzero(seen[day_starts[day] : day_starts[day + 1]])[0]
                _bracket(images, image_minutes, step_minutes, before[day], after[day], share[day], gap[day])
            high = bridged = np.int32(0)
            for step in range(steps):
                observed[cell, day, step] = gap[day, step] <= OBSERVED_MINUTES
                sun_is_high = up[cell, day, step] > HIGH_SUN
                high += sun_is_high
                bridged += sun_is_high & (gap[day, step] <= BRIDGED_MINUTES)
            usable[cell, day] = count >= MIN_IMAGES and bridged >= MIN_BRIDGED_SHARE * high
            if not usable[cell, day]:
                carried[:, cell, day] = np.nan
                continue
            for step in range(steps):
                earlier, later, weight = before[day, step], after[day, step], share[day, step]
                carried[0, cell, day, step] = first[earlier] + weight * (first[later] - first[earlier])
                carried[1, cell, day, step] = second[earlier] + weight * (second[later] - second[earlier])
    return carried, observed, usable


@compiled
def _bracket(
    images: np.ndarray,
    image_minutes: np.ndarray,
    step_minutes: np.ndarray,
    before: np.ndarray,
    after: np.ndarray,
    share: np.ndarray,
    gap: np.ndarray,
) -> None:
    """Fill in each step's image before and after, the later one's weight, and the minutes to the nearer one."""
    if not len(images):
        gap[:] = np.inf
        return
    passed = 0
    for step, minute in enumerate(step_minutes):
        while passed < len(images) and image_minutes[images[passed]] <= minute:
            passed += 1
        before[step], after[step] = images[max(passed - 1, 0)], images[min(passed, len(images) - 1)]
        since, until = abs(minute - image_minutes[before[step]]), abs(image_minutes[after[step]] - minute)
        share[step] = since / (since + until) if since > 0 else 0
        gap[step] = min(since, until)
