"""What the names of libraries' functions and methods say about them.

    model.fit(X, y)
    model.predict(X)

``fit`` changes its object, and ``predict`` only reads it. These are guesses, and the check of
``--upstream`` on the full data is what makes a wrong one safe. The user's own code is traced, and
needs none of them.
"""

from __future__ import annotations

import re


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _starting(text: str) -> re.Pattern[str]:
    """Names whose first word is one of these, in snake case or camel case."""
    return re.compile(rf"(?:{'|'.join(text.split())})(?![a-z])")


# Methods of lists, dicts, sets, arrays and frames.
CHANGES_DATA = _set("""
    append appendleft extend extendleft insert pop popleft popitem remove discard clear setdefault
    update __setitem__ __delitem__ difference_update intersection_update
""")
CHANGES_DATA_IF_DISCARDED = _set("sort reverse add subtract fill resize put partition rotate")
GIVES_MEMBERS = _set("items values get setdefault pop popleft popitem")

# Methods of other objects. One in neither list changes its object if its value is discarded.
CHANGES_OBJECT = _starting("""
    fit partial_fit train learn update add set append extend insert remove push put pop step run
    solve optimize optimise minimize maximize compile load observe tell process calibrate build
    reset adapt register backward zero_grad
""")
ONLY_READS = _starting("""
    print pprint display show summary describe info head tail plot scatter hist boxplot bar barh
    imshow draw render visuali[sz]e log debug warn warning error assert check validate write dump
    save savefig savez savetxt export to get predict score evaluate transform inverse decision
    pdf cdf ppf sf pmf logpdf rvs mean std var interval sample report close flush sleep help
""")
GIVES_ITSELF = _set("fit partial_fit set_params set_output parameters to train eval cpu cuda")
FITS = _set("fit fit_transform fit_predict fit_resample")
SOLVES = _set("solve optimize")

# Functions.
CHANGES_FIRST_ARGUMENT = _set("""
    heappush heappop heapify heapreplace heappushpop insort setattr delattr next copyto putmask
    fill_diagonal put_along_axis
""")
PASSES_MEMBERS_ON = _set("zip enumerate list tuple dict sorted reversed iter next product chain")
WRAPS_A_FUNCTION = _set("""
    partial vectorize frompyfunc jit njit wraps lru_cache cache grad value_and_grad vmap
    make_scorer delayed append dict
""")
MAKES_A_PIPELINE = _set("Pipeline make_pipeline")
FITS_A_CLONE = re.compile(
    r"clone|cross_val\w+|\w+_curve|permutation_test_score|\w+SearchCV|make_column_transformer"
    r"|ColumnTransformer|(Bagging|Voting|Stacking|AdaBoost|MultiOutput|OneVs)\w+|RFE\w*"
)
READS_NAMES_IN_TEXT = _set("eval exec evaluate sql execute sqldf")

# What lies outside the kernel.
SQL_THAT_WRITES = re.compile(r"\s*(create|insert|update|delete|drop|alter|replace)\b", re.I)
LOADS = re.compile(
    r"(read|scan|fetch|download|open)(_\w+)?|load(txt|mat|_(?!state)\w+)?|genfromtxt|fromfile|imread"
    r"|url\w+|from_pretrained|get_rdataset|connect|input|system|getoutput|check_output|Popen"
)
LIBRARIES_THAT_LOAD = _set("requests httpx urllib subprocess yfinance boto3")
SAVES = re.compile(
    r"(to|write)_(csv|parquet|pickle|excel|json|feather|hdf|netcdf|zarr|sql)|dump|tofile"
    r"|save(z|z_compressed|txt|mat|fig|_model)?"
)

# What a resample leaves the same, or nearly.
LAYOUT_ATTRIBUTES = _set("columns dtype dtypes ndim dims schema feature_names_in_ n_features_in_")
LAYOUT_FUNCTIONS = _set("type isinstance hasattr callable ndim")
SIZE_ATTRIBUTES = _set("shape size sizes height")
SIZE_FUNCTIONS = _set("len shape size zeros_like ones_like empty_like")
DISTINCT = _set("unique nunique categories set")
REARRANGES = _set("sorted list tuple len sort tolist to_list array dropna")

# Calls that draw random numbers, in NumPy, SciPy and the standard library.
DRAWS = _set("""
    rvs choice choices random rand randn uniform normal standard_normal multivariate_normal
    lognormal exponential gamma weibull triangular poisson binomial negative_binomial standard_t
    pareto gauss normalvariate lognormvariate expovariate gammavariate weibullvariate betavariate
""")

# Calls that estimate something of the population that rows came from.
ESTIMATES = re.compile(r"(nan|f)?(mean|median|std|stdev|var|quantile|percentile)|average")

# Calls whose value for one row depends on the other rows.
POOLS_ROWS = re.compile(
    rf"{ESTIMATES.pattern}|(nan)?(sum|min|max)|mode|cov|corr\w*|agg|aggregate|transform|rank\w*"
    r"|qcut|zscore|scale|value_counts|fit\w*|\w+fit|lstsq|solve|svd|linregress|minimize\w*"
    r"|cross_val_predict|gaussian_kde|train"
)
