import math

from adapters.reading import Quality, Reading
from adapters.trace import Trace
from simulators.playback import Playback


def block(**rows):
    return {name: Trace.of(Reading(name, *row) for row in each) for name, each in rows.items()}


def test_values_hold_across_blocks_go_stale_in_a_gap_and_end_with_the_recording():
    blocks = [
        block(gas=[(500, 0.1), (510, 0.2)], flag=[(505, 1)]),
        block(gas=[(600, None, Quality.FAULT), (610, 0.3)]),
    ]
    playback = Playback(blocks, {"gas": 60, "flag": math.inf}, start=0)

    def at(moment):
        playback.advance_to(moment)
        return [(reading.value, reading.quality) for reading in playback.readings().values()]

    assert at(0) == [(0.1, "good"), (None, "stale")]
    assert at(70) == [(0.2, "good"), (1, "good")]
    assert at(71) == [(None, "stale"), (1, "good")]
    assert at(109)[0] == (None, "fault")
    assert playback.end == math.inf
    assert at(110)[0] == (0.3, "good")
    assert playback.end == 110
