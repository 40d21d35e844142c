"""One Weibull fit of 300 durations, beside scipy, reliability and lifelines.

    python -m benchmarks.weibull_refit

The last two are installed on first use, each in its own environment under benchmarks/.peers/.
Times are processor time, the best of several rounds. The exit status is 1 if the target is missed.
"""

import json
import os
import subprocess
import sys

import numpy as np

from benchmarks.rig import peer_python
from monitor.cli.output import print_table

TARGET = 50

# Each contender runs in a process of its own, inside the same harness.
HARNESS = """
import json, sys, time, timeit
import numpy as np
times, ended = map(np.array, json.load(sys.stdin))
{}
timer = timeit.Timer(fit, timer=time.process_time)
calls, _ = timer.autorange()
print(json.dumps([min(timer.repeat(5, calls)) / calls, *map(float, fit())]))
"""
OURS = """
from monitor.stats.weibull import fit_weibull, fittable
start = {}
def fit():
    weibull = fit_weibull(*fittable(times, ended), start)
    return weibull.shape, weibull.scale
"""
SCIPY = """
from scipy import stats
data = times if ended.all() else stats.CensoredData.right_censored(times, ~ended)
def fit():
    return stats.weibull_min.fit(data, floc=0)[::2]
"""
RELIABILITY = """
from reliability.Fitters import Fit_Weibull_2P
failures, censored = times[ended], None if ended.all() else times[~ended]
def fit():
    result = Fit_Weibull_2P(failures, censored, show_probability_plot=False, print_results=False)
    return result.beta, result.alpha
"""
LIFELINES = """
from lifelines import WeibullFitter
def fit():
    result = WeibullFitter().fit(times, ended)
    return result.rho_, result.lambda_
"""


def measure(python, code, times, ended):
    """Seconds per fit, shape and scale."""
    result = subprocess.run(
        [python, "-c", HARNESS.format(code)],
        input=json.dumps([times.tolist(), ended.tolist()]),
        env=os.environ | {"OMP_NUM_THREADS": "1", "MPLBACKEND": "Agg"},
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    return json.loads(result.stdout.splitlines()[-1])


def main():
    contenders = {
        # The fit of one shift earlier, which had three durations fewer.
        "firedamp, refit": (sys.executable, OURS.format("fit_weibull(times[3:], ended[3:]).shape")),
        "firedamp, from scratch": (sys.executable, OURS.format(None)),
        "scipy": (sys.executable, SCIPY),
        "reliability": (peer_python("reliability"), RELIABILITY),
        "lifelines": (peer_python("lifelines"), LIFELINES),
    }
    rng = np.random.default_rng(1)
    times = 1400 * rng.weibull(1.8, 300)
    missed = False
    for name, limits in (("complete", np.inf), ("censored", rng.exponential(12_000, 300))):
        sample = np.minimum(times, limits), times <= limits
        results = {who: measure(*how, *sample) for who, how in contenders.items()}
        ours, _, *peers = (seconds for seconds, _, _ in results.values())
        rows = [
            (who, f"{1e6 * seconds:,.0f}", f"{seconds / ours:.1f}", f"{shape:.5f}", f"{scale:.2f}")
            for who, (seconds, shape, scale) in results.items()
        ]
        title = f"300 durations, {name}: {min(peers) / ours:.0f} × the fastest peer"
        print_table(f"{title} (target {TARGET})", ("Fit", "µs", "Ratio", "Shape", "Scale"), rows)
        missed |= min(peers) < TARGET * ours
    sys.exit(missed)


if __name__ == "__main__":
    main()
