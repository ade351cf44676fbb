"""`integrate` on Genz's families: beside SciPy on the square, and how often its error estimate holds.

Run ``python benchmarks/integration.py``; it needs SciPy 1.15. Times are CPU times on one BLAS thread.
"""

import time
import warnings

import numpy as np
import scipy.integrate
from borrowed import genz
from common import describe_machine, header, row
from threadpoolctl import threadpool_limits

import wam_geom as wg

RTOL, SEEDS = 1e-8, 5
MOST_SUBDIVISIONS = 1000
"""A tenth of SciPy's default, which takes it a minute on a jump."""
RELIABILITY_SEEDS, RELIABILITY_BUDGET = 24, 10**6


def ours(f):
    return wg.integrate(genz.REGIONS["square"][0], f, rtol=RTOL)[0]


def theirs(f):
    return scipy.integrate.cubature(
        lambda p: f(*p.T), [0, 0], [1, 1], rtol=RTOL, max_subdivisions=MOST_SUBDIVISIONS
    ).estimate


def measured(integrate, name, seed):
    """Evaluations, milliseconds and the true relative error."""
    (f, *oracle), counts = genz.family(name, seed), []

    def counted(x, y):
        counts.append(len(x))
        return f(x, y)

    start = time.process_time()
    value = integrate(counted)
    return sum(counts), 1e3 * (time.process_time() - start), abs(value / genz.exact("square", *oracle) - 1)


def estimate_holds(region, name, seed):
    f, *oracle = genz.family(name, seed)
    options = {"rtol": 10.0 ** -(3 + seed % 8), "max_evaluations": RELIABILITY_BUDGET}
    value, error = wg.integrate(genz.REGIONS[region][0], f, **options)
    return abs(value - genz.exact(region, *oracle)) <= error


def main():
    describe_machine()
    ours(np.hypot), theirs(np.hypot)
    header("Family", "Evaluations", "SciPy's", "Time", "SciPy's", "Worst error", "SciPy's")
    for name in genz.DIFFICULTY:
        runs = np.array([[measured(way, name, seed) for way in (ours, theirs)] for seed in range(SEEDS)])
        (counts, times, _), errors = np.median(runs, axis=0).T, runs[..., 2].max(axis=0)
        row(
            name,
            *(f"{n:,.0f}" for n in counts),
            *(f"{t:,.1f} ms" for t in times),
            *(f"{e:.0e}" for e in errors),
        )
    cases = [(region, name) for region in genz.REGIONS for name in genz.DIFFICULTY]
    holds = [estimate_holds(*case, seed) for case in cases for seed in range(RELIABILITY_SEEDS)]
    print(f"\nThe true error is within the estimate in {sum(holds)} of {len(holds)} cases.")


if __name__ == "__main__":
    warnings.simplefilter("ignore", wg.WamGeomWarning)
    with threadpool_limits(1):
        main()
