"""Probability and cut-set count of the Aralia fault trees, beside SCRAM in the same run.

    python -m benchmarks.fault_trees [FOLDER]

Start-up, reading the file and writing the result are left out on both sides: SCRAM's time is the
calculation time in its own report. Exits 1 if a result is wrong or the total is above SCRAM's.
"""

import argparse
import csv
import math
import re
import shutil
import subprocess
import sys
import threading
import time
from pathlib import Path

from monitor.hazard.cut_sets import CutSets
from monitor.hazard.solver import Solver
from monitor.tree_file import load_tree

ARALIA = Path(__file__).resolve().parents[2] / "shared" / "data" / "aralia"
SCRAM_PATIENCE_S = 15


def time_firedamp(path, expected):
    tree = load_tree(path)
    started = time.perf_counter()
    solver = Solver(tree)
    probability, count = solver.solve().probability, CutSets(solver).count()
    elapsed = time.perf_counter() - started
    agrees = math.isclose(probability, float(expected["probability"]), rel_tol=1e-5)
    if not agrees or count != int(expected["cut_sets"]):
        sys.exit(f"{path.name}: got {probability} and {count}, expected {expected}")
    return elapsed


def time_scram(path):
    """None if it does not finish. It is ended at the head of its report, before the long list."""
    command = ["scram", "--bdd", "--probability", "true", "-l", "1000", str(path)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as scram:
        patience = threading.Timer(SCRAM_PATIENCE_S, scram.kill)
        patience.start()
        try:
            head = ""
            for line in scram.stdout:
                head += line
                if "</calculation-time>" in line:
                    return sum(map(float, re.findall(r"<(?:products|probability)>([^<]+)<", head)))
            return None
        finally:
            patience.cancel()
            scram.kill()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, default=ARALIA)
    parser.add_argument("--repeats", type=int, default=3, help="the best of these is taken")
    options = parser.parse_args()
    listing = options.folder / "expected.csv"
    if not listing.is_file() or not shutil.which("scram"):
        sys.exit(f"this needs {listing} and the scram command")

    print(f"{'tree':10} {'cut sets':>15} {'firedamp, s':>12} {'SCRAM, s':>10}")
    our_total = their_total = 0.0
    for expected in csv.DictReader(listing.read_text().splitlines()):
        path = options.folder / f"{expected['tree']}.xml"
        ours, theirs = [], []
        for _ in range(options.repeats):
            ours.append(time_firedamp(path, expected))
            if None not in theirs:
                theirs.append(time_scram(path))
        peer = f"no report in {SCRAM_PATIENCE_S} s; not in the total"
        if None not in theirs:
            our_total += min(ours)
            their_total += min(theirs)
            peer = f"{min(theirs):10.4f}"
        print(f"{expected['tree']:10} {int(expected['cut_sets']):15,} {min(ours):12.4f} {peer}")
    if not their_total:
        sys.exit("scram solved none of the trees")
    print(f"{'total':26} {our_total:12.4f} {their_total:10.4f}")
    print(f"firedamp takes {our_total / their_total:.2f} of SCRAM's time; the target is at most 1")
    sys.exit(our_total > their_total)


if __name__ == "__main__":
    main()
