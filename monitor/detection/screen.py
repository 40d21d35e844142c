"""A number that no methane head can truly read is a fault, whatever its source claims."""

import numpy as np

from adapters.reading import Quality, Reading
from adapters.trace import QUALITY_CODE, Trace
from monitor.detection.settings import HIGHEST_METHANE, LOWEST_METHANE


def screen(reading: Reading) -> Reading:
    value = reading.value
    if reading.quality is Quality.GOOD and (
        value is None or not LOWEST_METHANE <= value <= HIGHEST_METHANE
    ):
        return reading._replace(quality=Quality.FAULT)
    return reading


def screen_trace(trace: Trace) -> Trace:
    possible = (trace.values >= LOWEST_METHANE) & (trace.values <= HIGHEST_METHANE)
    if possible.all():
        return trace
    faulty = ~possible & (trace.qualities == QUALITY_CODE[Quality.GOOD])
    qualities = np.where(faulty, QUALITY_CODE[Quality.FAULT], trace.qualities)
    return trace._replace(qualities=qualities.astype(np.uint8))
