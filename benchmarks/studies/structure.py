"""Coverage of a mean when the rows have structure: clusters, strata, a series, a sort order."""

import numpy as np
from scipy.signal import lfilter

import jupyter_uq
from benchmarks.studies._report import Target, measured, on_target, table

TRIALS = 1000
SEED = 2026
TOLERANCE = 0.03
TARGET = Target(0.95 - TOLERANCE, 0.95 + TOLERANCE)
SITE = np.repeat(np.arange(30), 10)
STRATUM = np.repeat([0, 1, 2], [100, 60, 40])


def ar1(rng, n, phi=0.8):
    """A stationary series with mean 0."""
    shocks = rng.normal(size=n)
    shocks[0] /= np.sqrt(1 - phi**2)
    return lfilter([1], [1, -phi], shocks)


def clustered(rng):
    return rng.normal(size=30)[SITE] + rng.normal(size=300)


def stratified(rng):
    """Stratum means −2, 0 and 5, which average to 0."""
    return rng.normal(np.array([-2, 0, 5])[STRATUM], np.array([1, 2, 3])[STRATUM])


def series(rng):
    return ar1(rng, 2000)


def short_series(rng):
    return ar1(rng, 500)


def ascending(rng):
    return np.sort(rng.normal(size=400))


# The last entry says whether the target applies; the other rows are there for contrast.
CASES = [
    ("30 clusters of 10", "`--cluster`", clustered, {"cluster": SITE}, True),
    ("", "`--cluster -m batching -b 10`", clustered,
     {"cluster": SITE, "method": "batching", "budget": 10}, True),
    ("", "none", clustered, {}, False),
    ("3 strata, n = 200", "`--strata`", stratified, {"strata": STRATUM}, True),
    ("", "`--strata -m batching`", stratified, {"strata": STRATUM, "method": "batching"}, True),
    ("", "none", stratified, {}, False),
    ("AR(1) at 0.8, n = 2,000", "`--ordered`", series, {"ordered": True}, True),
    ("", "`--ordered -m cheap`", series, {"ordered": True, "method": "cheap"}, True),
    ("", "none", series, {}, False),
    ("AR(1) at 0.8, n = 500", "`--ordered`", short_series, {"ordered": True}, False),
    ("", "`--ordered -m cheap`", short_series, {"ordered": True, "method": "cheap"}, False),
    ("Sorted, n = 400", "`-m batching`", ascending, {"method": "batching"}, True),
]  # fmt: skip


def main(jobs):
    def rows():
        for data, flags, sample, options, has_target in CASES:
            study = jupyter_uq.coverage(
                np.mean, sample, 0, trials=TRIALS, seed=SEED, jobs=jobs, progress=False, **options
            )
            ours = measured(study, study.method.item(0))
            yield data, flags, ours, on_target(ours.coverage, TARGET) if has_target else ""

    headings = ["Data", "Options", "Coverage / width", f"Within {TOLERANCE}"]
    table(f"95% intervals for a mean, {TRIALS:,} trials", headings, rows())
