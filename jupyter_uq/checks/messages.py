"""The one table of notes: each one's code, severity, text and remedy.

An entry's key is its code, with a ``/case`` added where several entries share a code. Its words
are templates. ``{name}`` is a fact that the check supplies, and ``{methods}`` lists the methods
that the note concerns. An option is written between backticks as a Python keyword, and reaches
the user as they would type it. Those marked ``+`` to give or ``-`` to drop apply the remedy, and
become the note's ``options``; of several remedies, the first that has any counts.
"""

from __future__ import annotations

from collections.abc import Iterable

from jupyter_uq.checks.templates import fill, information, marked_options, warning
from jupyter_uq.errors import Note, listed
from jupyter_uq.spelling import Caller, caller

# Words that several entries share.
_MORE_DATA = "More runs will not mend that; more data will."
_TOO_FEW = "Resampling cannot measure the error of so few, and the interval is often wrong."
_HOLD_OUT = "The error looks too small as well: hold out whole periods or groups instead."
_IF_SORTED = "If independent rows were merely sorted, the interval stands."
_IF_CATEGORIES = "If they are fixed categories, which new data would have too, the interval stands."
_CHECK = "`check=True` measures how much it matters."
_IF_UNRELATED = "If a table is only looked up in, do not name it as an input."
_TOTAL = "It changes with the number of rows. If it is a total, give a mean and scale that."
_UNSUITED = (
    "If it depends on how the rows fit together, as with the edges of one graph or a count of "
    "distinct values, resampling rows does not suit this output. That takes independent copies of "
    "the whole, such as several graphs."
)
_REPEATS = (
    "If repeated rows mislead the model, as when one lands on both sides of a split, use "
    "`+method='half_sampling'`, which repeats none. For a model's error on new rows there is also "
    "{for_predictors}."
)
_PICKED = (
    "If it is the largest or smallest of several estimates, picking it has biased it: give them "
    "all as outputs, with `joint=True`."
)
_ALIKE_GROUPS = warning(
    "Rows with the same label in {key} are alike in {column}, but were resampled as if "
    "independent, which can make the interval too narrow.",
    {
        "check": _CHECK,
        "named": "If the labels are a sample, as of subjects or sites, use `+cluster={flag!r}`. "
        + _IF_CATEGORIES,
        "unnamed": "If the labels are a sample, as of subjects or sites, make them a named column "
        "and give that to `cluster=`. " + _IF_CATEGORIES,
        "series": "If the rows are one time series, use `+ordered=True` instead.",
        "hold out": f"{_HOLD_OUT} {_IF_CATEGORIES}",
    },
)

_TABLE = {
    # The data.
    "missing": information(
        "{missing} (NaN). No row was dropped, so the interval is for the model as it treats them, "
        "and is biased if they are not missing at random.",
        "Drop or fill them first if that is what you mean.",
    ),
    "misaligned": warning(
        "The indexes of {inputs} differ, and rows are paired by position, not by label.",
        {
            "align": "If the labels say which rows belong together, align them first; if the "
            "positions do, reset the indexes.",
            "align or part": "If the labels say which rows belong together, align them first; if "
            "the positions do, reset the indexes; if the samples are unrelated, add "
            "`independent=True`.",
        },
    ),
    "index-reset": information(
        "Wherever its labels would repeat, the index of {inputs} is replaced by 0, 1, 2, ...",
        "If the model reads the index, move it to a column with reset_index() first.",
    ),
    "not-resampled/part": information(
        "Every run got the whole of {parts}, since {input} is resampled along a dimension that "
        "is not theirs.",
        "If those are observations too, give each its own variable and name it.",
    ),
    "short-series": warning(
        "{column} wanders so slowly that its {rows:,} rows are worth about {worth:.0f} independent "
        "ones.",
        "If it has a trend or never settles, as a price does, the interval is not valid: use its "
        "changes or residuals as the data. Otherwise get a longer series.",
    ),
    "sorted": warning(
        "{inputs} are each sorted, and their rows were kept together because their lengths are "
        "equal.",
        "If they were sorted separately, the pairs are false and the interval is wrong: add "
        "`+independent=True`. If the pairs are real, say so with `paired=`.",
    ),
    "small-strata": warning(
        "The strata of {group} average {members:.1f} members. Resampling within them misses about "
        "{lost:.0%} of the variance, so the interval is too narrow.",
        {
            "merge": "Merge the small strata.",
            "merge or balanced": "Merge the small strata, or use `+method='balanced'`.",
        },
    ),
    "few-rows": warning(
        "{group} has only {units}. Every method here is justified for large samples, and on so few "
        "the interval tends to be too narrow.",
        {
            "data": _MORE_DATA,
            "counts": "If its numbers are counts of observations, name them with `counts=`. "
            "Otherwise more runs will not mend that; more data will.",
        },
    ),
    "lumped-inputs": information(
        "{inputs} have equal lengths and were resampled together, so their variance cannot be "
        "split.",
        "Add `+independent=True` if they are separate samples.",
    ),
    "unused-block": information(
        "`block=` had no effect, because {headline} draws no blocks.",
        "For a block bootstrap, add `+method='cheap'`.",
    ),
    # Structure in the data that was not declared.
    "counts": warning(
        "{counts} looks like counts of {total:,} observations, but the {rows:,} rows were "
        "resampled in their place. If so, the interval is wrong, and often many times too wide.",
        "Use `+counts={flag!r}`. If each row is itself one observation, say so with `axis=0`.",
    ),
    "counts/trials": warning(
        "{successes} looks like a count out of {trials}, but the {rows:,} rows were resampled in "
        "place of those trials. So few rows give an interval that may be far off.",
        "Add a column of the failures. Give that and the successes to `counts=`, and the column "
        "that tells the rows apart to `strata=`. If each row is itself one observation, say so "
        "with `axis=0`.",
    ),
    "wide-table": warning(
        "The {rows:,} rows of {input} were resampled, but it has {columns:,} columns of one kind "
        "that differ in level. If those are a sample, the interval is too narrow.",
        "If the columns are the observations, use `+axis={axis!r}`. If the rows are, say so with "
        "`axis=0`.",
    ),
    "dependence": warning(
        "Neighbouring rows of {column} are alike (lag-1 correlation {correlation:.2f}), but were "
        "resampled as if independent, which can make the interval too narrow.",
        {
            "check": _CHECK,
            "declare": "Add `+ordered=True` for a time series, or `cluster=` for grouped rows. "
            + _IF_SORTED,
            "hold out": f"{_HOLD_OUT} {_IF_SORTED}",
        },
    ),
    "dependence/groups": _ALIKE_GROUPS,
    "dependence/places": warning(
        "Rows that lie near each other by {across} and {up} are alike in {column}, but were "
        "resampled as if independent, which can make the interval too narrow.",
        "If those are coordinates, make tiles in an earlier cell: tiles = pd.qcut({across}, "
        "{cuts}, labels=False) * {cuts} + pd.qcut({up}, {cuts}, labels=False). Then give tiles to "
        "`cluster=`.",
    ),
    "dependence/measured": warning(
        "{change} makes {interval} {ratio:.1f} times as wide.",
        {
            "wider": "{doubt}",
            "unsettled": "So few runs cannot rule out {most:.1f} times; a larger budget may. "
            "{doubt}",
        },
    ),
    "dependence/steps": warning(
        "Each label of {key} seldom has a value of {column} twice, as with the steps of a funnel. "
        "So its rows belong together, but they were resampled as if independent.",
        "Use `+cluster={flag!r}`.",
    ),
    "categories": _ALIKE_GROUPS._replace(is_warning=False),
    "nested-ids": warning(
        "Each label in {key} lies in one cluster. A cluster that is drawn twice brings the same "
        "labels twice, so a model that groups or joins by them merges the copies, and its interval "
        "is wrong.",
        {
            "named": "Use `+cluster={flag!r}`, which renames them with their cluster.",
            "unnamed": "Make both named columns, and give them as `cluster='outer/inner'`.",
        },
    ),
    "shared-key": warning(
        "{a} and {b} hold the same labels, but were resampled apart. Rows that belong together "
        "lose each other, so a join on them gives a wrong interval.",
        {
            "named": "Use `+cluster={flag!r}`, which draws both by that key. " + _IF_UNRELATED,
            "independent": "Use `+cluster={flag!r}` in place of `-independent=True`, to draw both "
            "by that key. " + _IF_UNRELATED,
            "rename": "Give both columns one name, and give that to `cluster=`. " + _IF_UNRELATED,
        },
    ),
    "shared-key/reordered": warning(
        "{a} and {b} hold the same labels on different rows, and rows are paired by position. Rows "
        "that belong together lose each other, so a join on them gives a wrong interval.",
        "Join the tables beforehand, and name the joined one.",
    ),
    "symmetric": warning(
        "The columns of {inputs} stand for the same things as the rows, as in a matrix of "
        "distances. Only the rows were resampled, so the interval is wrong.",
        {
            "axis": "Use `+axis='both'`. If the matrix was computed from observations, as "
            "correlations are, name those as the input and compute it in the model.",
            "hold out": "A fit then sees the rows that it is scored on, as columns. Give the "
            "observations as the input, and compute the matrix in the fit.",
        },
    ),
    "not-a-sample/grid": warning(
        "{column} looks like settings that were chosen, not drawn. Resampling drops some and "
        "repeats others, which no new experiment would, so the interval may be far too wide.",
        "Keep the settings and draw new residuals: give `draw=` a function that returns the "
        "fitted curve plus resampled residuals.",
    ),
    "not-a-sample/estimates": warning(
        "{column} looks like the errors of estimates. Resampling the rows measures how "
        "those differ from each other, and not their errors.",
        "If these rows are all that you care about, make the input a distribution: "
        "scipy.stats.norm(the estimates, their standard errors). A 90% margin of error is "
        "1.645 of those. If the rows are a sample of many such, the interval stands.",
    ),
    "not-a-sample/survey": warning(
        "{count} columns, from {first} on, look like a survey's replicate weights. Resampling the "
        "rows ignores the design that they describe, so the interval is wrong.",
        "Give `draw=` a function that puts one replicate in place of the weight, with the "
        "variance_factor that the survey's guide implies.",
    ),
    "not-a-sample/factor": warning(
        "The draws look like fixed replicates, which may vary far less than new data would.",
        "Give the {setting} that their source implies, even if it is 1.",
    ),
    "fixed-stratum": warning(
        "Stratum {stratum!r} of {group} has only {units}{others}, too few to measure its error. "
        "The more weight it has, the more the interval falls short.",
        "Merge it with a similar stratum, in the model too, or get more of it.",
    ),
    # What the runs show when they are laid beside the rows that they had.
    "output-per-row": warning(
        "There is one output for each of the {units} of {inputs}. Those are what is resampled, so "
        "an output stands for something else in each run, and its interval means nothing.",
        {
            "axis": "If the observations lie along the columns, use `+axis={axis!r}`.",
            "rows": "If the rows are the observations, give a summary of them, or values at fixed "
            "points that are not resampled.",
            "clusters": "For an interval on each of them, use `strata=` in place of `cluster=`; "
            "otherwise give a summary of them all.",
        },
    ),
    "few-events": warning(
        "Much of the variation in {output} comes from {few}. " + _TOO_FEW,
        {
            "exact": "The exact {level} interval for their share is {low:.2g} to {high:.2g}.",
            "data": _MORE_DATA,
        },
    ),
    "few-events/none": warning(
        "{column} {never_varies} {among}, so no run varies them, though the rate of another value "
        "could be as high as {high:.2g}. If {output} depends on that rate, the interval is too "
        "narrow.",
        _MORE_DATA,
    ),
    "few-events/needed": warning(
        "There is no finite value of {output} without {few}. " + _TOO_FEW, _MORE_DATA
    ),
    "few-events/runs": warning(
        "All but {count} of the runs gave the same value of {output}. So few cannot measure its "
        "error, and the interval is often wrong.",
        "Make enough runs to see {enough} that differ, as with `+budget={budget}`.",
    ),
    "extreme": warning(
        "Like a maximum or a minimum, {output} is set by the most extreme rows. No run can pass "
        "it, though new data could, so resampling does not measure its error at any sample size.",
        "Use a quantile with ten rows or more beyond it, or fit a distribution to the tail.",
    ),
    "skewed": warning(
        "{column} has only {rows} rows and a long tail, and {output} leans on the row at position "
        "{position}. So few rows seldom show the whole tail, and the interval misses more often "
        "than its level says.",
        "Get more data, or use an output that the tail sways less, such as a median or the mean of "
        "the logarithms.",
    ),
    "outliers": warning(
        "Most of the variation in {output} comes from {rows} of {column}, far from all the others "
        "(at position {positions}). Resampling cannot measure the error of so few.",
        "Check them for mistakes. If they are real, use an output that they sway less, such as a "
        "median, or get more data.",
    ),
    "no-variation/ties": information(
        "Every run gave the same value of {output}, and many rows hold that value. That is usual "
        "for a quantile of tied data, and says that the neighbouring values are unlikely.",
        "For a finer measure, use the share of rows above it.",
    ),
    "moving-origin": warning(
        "Each run ends at another point of the series, and {output} follows the last rows of "
        "{column}, as a forecast does. The interval measures how the series moves, and not the "
        "error of the forecast.",
        {
            "hold": "Hold the origin fixed: copy the last values into a variable beforehand, and "
            "forecast from that with the parameters that the model fits to the series.",
            "in a cell": "Name that variable with `fixed=`.",
        },
    ),
    "group-totals": warning(
        "The model adds up or counts the rows of each {group} of {key}. How many rows each has "
        "is part of the error, but every run has the same number in all, so the interval is wrong, "
        "and often many times too narrow.",
        {
            "cluster": "Use `+cluster={flag!r}`, which draws each with all its rows. If the "
            "sampling fixed how many rows each has, use `strata={flag!r}`.",
            "table": "Make a table with one row for each {group}, and give that as the input.",
        },
    ),
    "group-totals/log": warning(
        "The model adds up {column}, whose rows look like events. How many there are is part of "
        "the error, but every run has the same number, so the interval is often many times too "
        "narrow.",
        "Make a table with one row for each period or customer, also those with no events, and "
        "give that as the input. If the number of rows was fixed beforehand, the interval stands.",
    ),
    "group-totals/rate": warning(
        "The model takes a rate from the number of rows of {input}, which look like events. Every "
        "run has the same number, so the error of that rate is left out.",
        "Make a table with one row for each period or customer, also those with no events, and "
        "give that as the input. If the number of rows was fixed beforehand, the interval stands.",
    ),
    "group-totals/twice": warning(
        "On every row twice, {output} goes from {once:.4g} to {twice:.4g}, so it depends on how "
        "many rows there are. Every run has the same number. If that number came by chance, as in "
        "a log of events, the interval is wrong, and often many times too narrow.",
        "Give the column that marks each period or customer to `cluster=`, or make a table with "
        "one row for each and give that as the input. If the number of rows was fixed beforehand, "
        "the interval stands.",
    ),
    "event-times": warning(
        "{column} looks like the times of events, and the model takes their gaps or their span. "
        "Every run has as many events in about the same time, so the error of their rate is left "
        "out.",
        "Compute the gaps beforehand, and give those in place of the times. Or add "
        "`+ordered=True`, so that runs get stretches of time.",
    ),
    "dropped-repeats": warning(
        "The model drops repeated rows. The runs repeat rows on purpose, so that makes the "
        "interval too narrow.",
        {
            "rows": "Use `+method='half_sampling'`, which repeats none. Or drop them "
            "beforehand, and give the cleaned data as the input.",
            "series": "Use `+method='overlapping'`, which repeats none. Or drop them beforehand, "
            "and give the cleaned data as the input.",
        },
    ),
    "trend": warning(
        "{column} has a trend, and {output} follows its level. The interval assumes that the "
        "series behaves the same way throughout, so it does not hold for any one time.",
        "Drop a simulation's warm-up, or use the series' changes. Or fit the trend against a "
        "column of times, and use `method='cheap'`.",
    ),
    "trend/slope": warning(
        "Like a slope over time, {output} follows the trend of {column}. A stretch of the series "
        "measures that far worse than the whole does, so the interval is many times too wide.",
        "Use `+method='cheap'`. The times must be a column of the data, so that each row keeps its "
        "own.",
    ),
    "clumps": warning(
        "The runs put {output} in separate clumps, so the interval spans the gap and does not "
        "measure the error of either. The usual causes are components that swap places, a sign "
        "that flips, and a fit with several optima.",
        "Sort the components or fix the sign in the model, or start each fit from the same values. "
        "If the model chooses between options, give each option's value as its own output.",
    ),
    # The model.
    "not-resampled": warning(
        "The cell also reads {variables}, with as many rows as the data but not resampled.",
        "If those rows belong with the data, they no longer line up and the interval is wrong: "
        "name the variable too, or compute it inside the cell.",
    ),
    "not-resampled/sample": warning(
        "The cell also reads {variables}, which may be another sample. No run varies that, so the "
        "interval leaves out its error.",
        "Name it as an input too, or add `fixed={names!r}` if you mean a constant.",
    ),
    "not-resampled/earlier sample": warning(
        "The cell reads a value that was estimated from {variables}. No run varies that, so the "
        "interval leaves out its error.",
        "Name {variables} as an input too and add `upstream=True`, or add `fixed={names!r}` if you "
        "mean a constant.",
    ),
    "not-resampled/roster": warning(
        "The cell also reads {variable}, which lists values of {flag} that have no row in the "
        "data. No run draws those, so a figure over all of them gets too narrow an interval.",
        "Name {variable} as an input too, with `cluster={flag!r}`. If it is only looked up, add "
        "`fixed={variable!r}`.",
    ),
    "derived/ranked": warning(
        "{places} filled in {columns} down a sorted table, so each value rests on the rows above "
        "it. No run computes that again, and the interval is wrong.",
        "Move the sort and those lines into this cell. If the values belong to their rows, add "
        "`fixed={names!r}`.",
    ),
    "simulated-input": warning(
        "{variable} was drawn at random, by a simulation that rests on {data}. Resampling the "
        "draws measures only the simulation's noise. The error that comes from {data} is left out, "
        "and is often many times as large.",
        "Name {data} in place of {variable}, and add `+upstream=True` and `+noisy=True`. If "
        "{data} is to be taken as exact, add `fixed={data!r}`.",
    ),
    "derived": warning(
        "The cell reads {values}. No run computes that again, so the interval leaves out its "
        "error.",
        "Add `+upstream=True` to repeat the earlier statements in each run, or `fixed={names!r}` "
        "if you mean a constant.",
    ),
    "derived/overwritten": warning(
        "{places} filled or trimmed {inputs} by a statistic of the same data. No run computes that "
        "again, so the interval leaves out its error and may be far too narrow.",
        "Keep the raw data under a name of their own, clean a copy, and name the raw data with "
        "`upstream=True`. Or accept the data as they stand with `fixed={names!r}`.",
    ),
    "derived/rescaled": information(
        "{places} transformed {inputs} by a statistic of the same data, which every run takes as "
        "known. That matters if the output depends on the centre or the scale.",
        "If so, keep the raw data under a name of their own and name those with `upstream=True`. "
        "If not, add `fixed={names!r}`.",
    ),
    "derived/size": warning(
        "The cell reads {values}. Runs of {methods} get another number of rows, so the interval "
        "is wrong if the cell takes that for the size of its data.",
        "If it does, add `+upstream=True`. If you mean a constant, such as the length of a "
        "simulation, add `fixed={names!r}`.",
    ),
    "upstream": information(
        "Each run starts by repeating {count} of earlier cells. {listing}.",
        "To keep a value as the notebook has it instead, name it with `fixed=`.",
    ),
    "upstream/unchecked": warning(
        "The budget leaves no run to check that the repeated statements rebuild what the notebook "
        "holds.",
        "Raise `budget=` by one.",
    ),
    "unchecked/upstream": information(
        "It was not checked whether the repeated statements rebuild {variables} as the notebook "
        "holds it, since nothing in it can be compared.",
        "See that the estimate is what the cell gives without the magic.",
    ),
    "upstream/nothing": information(
        "The history shows no value that the cell reads and that came from {inputs}, so no earlier "
        "statement is repeated.",
        "`-upstream=True` can be dropped.",
    ),
    "no-history": warning(
        "It is not known whether {variables} came from the data: {reason}.",
        "If so, compute that in this cell. If not, say so with `fixed={names!r}`.",
    ),
    "shared-object": information(
        "All runs shared {variables}, which cannot be copied. That suits a connection or a handle.",
        "If a run changes it, later runs see the change: create it inside the cell instead.",
    ),
    "shared-object/changed": warning(
        "All runs shared {variables}, which cannot be copied, and they changed {changed}. Each saw "
        "what the last had left, and the change could not be undone.",
        "Make {changed} anew, and inside the cell. If the output does not depend on the change, "
        "add `fixed={names!r}`.",
    ),
    "shared-object/too large": information(
        "There was no room for a copy of {variables}, so runs were only watched for changes to it.",
        "If one changes it, the job stops and the change stays. Free some memory to be safe.",
    ),
    "shared-object/other code": warning(
        "Other code ran in the notebook during the job. It saw a resample in place of the data, "
        "and may have disturbed a run. Any change that it made inside an object that the cell "
        "reads was undone with the run.{kept}",
        "Run that code again, and then this cell by itself.",
    ),
    "shared-object/unsent": warning(
        "{values} cannot be sent to a worker, and the worker's own, made on import, differs from "
        "the one here.",
        "If the output depends on that, keep settings in other variables than locks, files and "
        "connections, or run without `jobs=`, `timeout=` and `executor=`.",
    ),
    "check-failed": warning(
        "It was not checked {what}: the check itself failed ({error}).",
        "The interval is computed as usual, so judge that point yourself.",
    ),
    "noisy": warning(
        "The model draws random numbers, but each evaluation was run once. Its noise widens the "
        "interval{and_invalid}.",
        "Add `+noisy=True` to average over replications.",
    ),
    "fixed-seed": warning(
        "Replications on the same rows gave identical outputs, so simulation error is not counted.",
        "If the model sets its own seed, remove that and draw from rng; if it is not random, drop "
        "`noisy=True`.",
    ),
    "fixed-seed/own": warning(
        "{place} gives the same seed in every run ({line}), so its noise is frozen: the interval "
        "leaves simulation error out, and may be far too narrow.",
        "Take the seed out, as in default_rng(), SeedSequence() or random_state=None, or delete "
        "the call that sets it; each run is seeded for you. Where a seed is required, give "
        "np.random.randint(2**31). Then use `noisy=True`, and `seed=` to repeat a result.",
    ),
    "frozen-data": warning(
        "{function} reads {variables} as a global, but was answered from a cache without being "
        "run, so no resample reaches it.",
        "Pass {variables} to it as an argument, or take the cache off. If its answer does not "
        "depend on the data, add `fixed={function!r}`.",
    ),
    "frozen-data/perhaps": warning(
        "{function} reads {variables} as a global, but did not run. If it is cached or compiled, "
        "it keeps the first values that it saw, and the interval is too narrow.",
        "Pass {variables} to it as an argument. If it was simply not needed, add "
        "`fixed={function!r}`.",
    ),
    "slow-variable": information(
        "Keeping {variable} safe from the runs took longer than the runs themselves.",
        "If the cell does not change it, add `+fixed={variable!r}`.",
    ),
    "vouched": information(
        "The earlier runs saw other contents in {variables}, and were taken on your word.",
        "If the difference could change the output, start afresh.",
    ),
    "vouched/unasked": warning(
        "The earlier runs saw other contents in {variables}, and were taken because of --fixed. "
        "If you changed that, they are runs of another model.",
        "Then start afresh, with another store and without `resume=`.",
    ),
    "model-warnings": information(
        "The model gave {warnings} in {runs}; the first was {first}.",
        "If it means that a fit went wrong, those runs distort the interval.",
    ),
    # The runs.
    "stopped": information(
        "The job stopped after {made:,} of {planned}. The intervals rest on the runs before the "
        "first unfinished one, and are wider for it.",
        "To make the rest, run it again with `resume=` and this result, or with its `store=`.",
    ),
    "stopped/exported": information(
        "There are outputs for {made:,} of {planned}, and none yet for {which}. The intervals are "
        "wider for it.",
        "Add the rest and collect again.",
    ),
    "unchecked": information(
        "The data could not be rebuilt from the exported files, so nothing has checked whether an "
        "output rests on a few unusual rows.",
        "Keep {folder}, and export tables with any strata, clusters or counts as columns.",
    ),
    "unchecked/unfinished": information(
        "The job had not ended, so nothing has checked whether an output rests on a few unusual "
        "rows.",
        "Run it again with the same `store=`, which makes only the runs that are missing.",
    ),
    "unchecked/assumptions": information(
        "{unmade:,} of the {planned} that test the assumptions were not made.",
        "To make them, run it again with `resume=` and this result, or with its `store=`.",
    ),
    "unchecked/failed": information(
        "The model failed on {given} ({error}), so that check could not be made.",
        "The interval does not rest on those runs.",
    ),
    "missing-runs": warning(
        "There are outputs for {made:,} of {planned}, and none for {which}. The intervals rest on "
        "the others, which may be biased if the slow or crashed runs are the extremes.",
        "Add the rest and collect again.",
    ),
    "failed-runs": warning(
        "{failed:,} of {runs} failed ({error}). The intervals rest on the others, which may be "
        "biased if the failures are the extremes.",
        {
            "mend": "Mend the model if it should cope with such rows.",
            "debug": "result.uq.failures has the traceback, and result.uq.inputs(data) that run's "
            "data.",
            "debug a cell": "_uq.uq.failures has the traceback, and _uq.uq.inputs(globals()) that "
            "run's data.",
            "repeats": "If it needs its rows distinct or in their order, use "
            "`+method='half_sampling'`.",
            "joins": "If it needs an unbroken series, use `+method='overlapping'`.",
            "joins, noisy": "If it needs an unbroken series, use `+method='sectioning'`.",
            "length": "If it needs more rows, raise {size}; if it assumes their number, let it "
            "take that from its input.",
            "index": "If it reads the index, move that to a column with reset_index(), since "
            "resamples have a fresh one.",
            "strata": "If it needs every class to be present, add `strata=`.",
            "rows": "If it needs more rows, use `+method='cheap'`.",
            "lost": "Allow more time or memory, and go on with `resume=` or `store=`.",
        },
    ),
    "missing-output/always": warning(
        "The model gave no value for {labels} {where}.",
        "Mend that, or leave it out of the result. Labels must not depend on which rows a run "
        "gets.",
    ),
    "missing-output": warning(
        "{labels} had no value in {absent} of {runs}. An interval rests on the runs that gave one, "
        "which may be biased.",
        {
            "strata": "If a small group drops out of some runs, add `strata=`.",
            "merge": "If a small group drops out of some runs, merge it with another.",
        },
    ),
    "infinite-output": warning(
        "The model gave infinity for {output} in {runs}, which {methods} cannot use. The others "
        "leave out the extremes, so an interval from them is too short on that side.",
        {
            "rank": "Use `+method='percentile'` with `+budget={enough}` or more, which ranks "
            "infinite values with the rest.",
            "ranked": "Read the interval by {ranking}, which ranks infinite values with the rest.",
            "noisy": "A mean over replications is then infinite too. Cap the output, or give "
            "whether it passes some limit.",
        },
    ),
    "shared-files": warning(
        "Parallel runs all wrote {files}. If the model or a program that it starts reads that, "
        "runs may have used each other's data.",
        "Then start afresh with `+workdir='.'`, which gives each run its own copy of the folder.",
    ),
    "workdir-changed": warning(
        "The earlier runs saw other contents in {files}, in the folder that each run copies.",
        "If the model reads that, start afresh, with another store and without `resume=`.",
    ),
    "versions": warning(
        "The earlier runs were made with {changes}. Another version may compute other values or "
        "draw other random numbers, so the seed may not give this result again.",
        "If that matters, start afresh, with another store and without `resume=`.",
    ),
    "versions/ours": information(
        "The earlier runs were made with {changes}.",
        "Nothing need be done: a run gets the same rows and random streams as before.",
    ),
    "store-failed": warning(
        "Some runs could not be written to the store ({error}).",
        "They are all in this result: make room, then run again with `resume=` and `store=`.",
    ),
    "noise-dominates": information(
        "Simulation noise is {share} of the variance, so the interval is wider than the data "
        "require.",
        {
            "budget": "Raise the budget.",
            "budget or default": "Raise the budget, or use `+method={default!r}`, which averages "
            "the noise of all its runs.",
        },
    ),
    # The intervals.
    "no-variation": warning(
        "The runs showed no variation in {output}, so they cannot measure its error. That is not "
        "certainty: the data may be all alike, the output may move in steps too coarse for these "
        "data, or the model may not use the resampled variables.",
        {
            "budget": "Check that it does, then raise the budget.",
            "data": "Check that it does. If so, more runs will not help; more data, or an output "
            "that moves in finer steps, will.",
            "no events": "If it is the share of something that none or all of {units} show, the "
            "exact interval reaches {high:.2g} from that end, and only more data will narrow it.",
            "rare": "If the data hold no such event, only more data will help. If it is merely "
            "rare in the simulation, make each run longer, or make more.",
        },
    ),
    "shifted": warning(
        "The other runs put {output} well to one side of its value on the full data, so they do "
        "not measure its error.",
        {
            "weights": "Uneven weights may mislead the model. Check how it uses them, or use "
            "`+method='cheap'`.",
            "fewer rows": "It depends on how many rows there are, as a sum does, or is biased on "
            "fewer rows. Use `+method='cheap'`, whose runs have as many rows as the data.",
            "fifths": "The model may be biased on a fifth of the rows, or mind their order or "
            "their being repeated. Use `+method='cheap'`, whose runs have most of the rows; if a "
            "repeat can land on both sides of a cross-validation split, use "
            "`method='half_sampling'`.",
            "joins": "The joins between blocks may mislead the model, as when it takes "
            "differences. Lengthen `block=`, or use `+method='overlapping'`, whose windows have no "
            "joins.",
            "picked": _PICKED,
            "draws": "The draws should scatter about the inputs as they are, in their shapes, and "
            "differ from run to run. If they do, the "
            "output there is not typical, as at a peak: give `+method='percentile'` and "
            "`+budget=1000`.",
            "repeats": _REPEATS,
            "subsets": _TOTAL,
            "unsuited": _UNSUITED,
            "stretches": f"{_TOTAL} If it grows with the length of the series, as a maximum or a "
            "drawdown does, compute it for each period of a fixed length and give the mean.",
            "joins, noisy": "The joins between blocks may mislead the model, as when it takes "
            "differences. Lengthen `block=`, or use `+method='sectioning'`, whose batches have no "
            "joins.",
            "tolerant": "{tolerant} is centred on the full data, which saves it if the output is "
            "smooth, but not for a far quantile.",
        },
    ),
    "shifted/halves": information(
        "The half samples put {output} to one side of its value on the full data. That does no "
        "harm if it is a score that is worse on fewer rows.",
        _PICKED,
    ),
    "shifted/centre": warning(
        "The run at the distributions' centres lies outside the interval of {output}, so it is no "
        "typical value. The interval stands.",
        "Report the median of the runs as the estimate, which is {median:.3g}.",
    ),
    "shifted/twice": warning(
        "On every row twice, {output} moves by {move:.1f} standard errors. The runs repeat rows "
        "too, so they do not measure its error.",
        {
            "measured": "Without repeated rows, its interval is {ratio:.1f} times as wide.",
            "repeats": _REPEATS,
            "number": "If it depends on how many rows there are, as a test statistic does, give "
            "the effect itself.",
        },
    ),
    "shifted/order": warning(
        "Shuffling the rows moves {output} far from its value on the rows as they are, so their "
        "order matters. Most runs had them shuffled, and the interval is for that.",
        "If the rows are a time series, add `+ordered=True`. If the model pairs them with other "
        "data, name those as an input too.",
    ),
    "small-batches": warning(
        "A batch of {group} has about {units}. Unless the output is a plain mean, such small "
        "batches bias it, and {methods} may miss.",
        "Lower `budget=` for fewer batches, or use `+method='cheap'`.",
    ),
    "short-batches": warning(
        "The series is too short for {methods} to get {pieces:,} nearly independent pieces from "
        "it, so the interval is on the narrow side.",
        "Lower the budget to about {most} runs, or use overlapping_sectioning{same_runs}.",
    ),
    "short-batches/fewer": information(
        "Only {runs} of the budget of {budget:,} were made: {reason}.",
        "More runs would not make the interval more exact. To spend them all the same, use "
        "`method='cheap'`.",
    ),
    "few-resamples": warning(
        "With {resamples}, {methods} will miss more often than the level says: it takes about "
        "{enough:,}.",
        "Raise the budget, or use `+method='cheap'`.",
    ),
    "heavy-noise": warning(
        "Unless simulation noise is small beside the data's error, {methods} will miss more often "
        "than the level says.",
        "Use `+method='cheap_mean'`.",
    ),
    "negative-variance": warning(
        "Simulation noise hid the data's variance: {methods} estimated it as negative, and used "
        "{stand_in} instead.",
        "Raise the budget or `reps=`.",
    ),
    "ignores-data/no data": information(
        "No data were named, so the interval counts simulation error alone.",
        "It takes the model's parameters as exact. If one was estimated, name its data or its "
        "distribution as an input.",
    ),
    "ignores-data": warning(
        "{methods} {caveat}, so it is too narrow for the true value.",
        "Use it for contrast only.",
    ),
    "precision-missed": warning(
        "The interval of {output} has a half-width of {half_width:.2g}, where {target:.2g} was "
        "asked for.",
        {
            "data": "The data's own error leaves about {floor:.2g} however many runs are made, so "
            "the job stopped. It would take about {advice:g} times as much data.",
            "stated": "The inputs' own uncertainty leaves about {floor:.2g} however many runs are "
            "made, so the job stopped. Their variance would have to fall {advice:g}-fold.",
            "zero": "Its value may be zero, and no share of that can be reached, so the job "
            "stopped. Ask for an amount, as with `+precision={advice}`.",
            "budget": "The budget ran out. It should take about `+budget={advice}`.",
            "raise": "The budget ran out, and these runs cannot tell whether more would reach it.",
        },
    ),
    "outside-scale": warning(
        "There is no interval by {methods} for {output}: an evaluation gave {value:g}, and the "
        "{scale} scale needs values {domain}.",
        "result.uq.intervals(scale='linear') gives one.",
    ),
    "p-value": warning(
        "A p-value describes one sample and has no true value to cover, so the interval for "
        "{output} means nothing.",
        "Give the effect that the test is about, such as a difference or a coefficient, and see "
        "whether its interval includes zero.",
    ),
    "below-zero": information(
        "Every run gave a positive value of {output}, but its interval reaches below zero.",
        "If it cannot be negative, as a ratio or a variance cannot, use `+scale='log'`.",
    ),
    "outside-bounds": warning(
        "Some runs put {output} outside the bounds of {low:g} and {high:g}, so these were not "
        "applied there.",
        "Correct `bounds=`, or the model if it should not give such values.",
    ),
    "fallback": information(
        "The default here is {used}, because {default} {reason}.",
        "Nothing need be done. With `method='cheap'` there is no such note.",
    ),
    "no-interval": warning(
        "There is no interval by {methods} for {output}:",
        {
            "undefined": "the formula is undefined on these outputs. Use `+method='cheap'`.",
            "centre": "there is no value on the full data to centre it on. Mend the model so that "
            "it gives one.",
            "every run": "it needs a value from every run. Use `+method='cheap'`, which can do "
            "without some.",
            "few runs": "too few runs gave a value. Make more, or mend any that failed.",
            "few fits": "too few fits gave a loss. Mend any that failed, or make more.",
            "level": "this level takes {batches} batches. Run it at this level.",
        },
    ),
    # Bias correction and prediction error.
    "order-dependent": warning(
        "The model gives about {given:.4g} on the rows as they are and {ascending:.4g} on the same "
        "rows sorted, which is how {methods} hand them over, so the interval is for the wrong "
        "value.",
        "Draw from the rows at random instead of reading them in order, or use `+method='cheap'`.",
    ),
    "large-bias": warning(
        "The estimated bias is larger than the standard error, so what the correction leaves of it "
        "may make the interval miss.",
        "If the output depends on how many rows there are, as a sum does, or on rows being "
        "distinct, the correction itself is wrong: make it a mean, or use `method='cheap'`.",
    ),
    "few-rows/bias": warning(
        "{group} has only {units}. Correcting the bias moves the estimate, but on so few the "
        "interval still tends to be too narrow: on 10 rows a 95% interval covered 83% to 93%.",
        _MORE_DATA,
    ),
    "many-rows": warning(
        "{chains} cannot measure the influence of {rows} well: compare each with its "
        "influence_stderr. The interval by {methods} rests on them{and_far_off}.",
        "Raise the budget; from {enough:,} chains the influences are much more precise.",
    ),
    "steep-learning": warning(
        "The loss falls steeply with the number of distinct rows, so fits to resamples say little "
        "about the fit to all of them: the estimate may be far off, and the interval may miss.",
        "Check the estimate against that of `method='repeated_cv'`, whose fits see more of the "
        "rows. If they differ, only more data will give a sound interval.",
    ),
    "baseline": warning(
        "The interval by {methods} ignores the skew of the losses and how the fit varies with the "
        "data, so it misses more often than it claims.",
        "Its estimate serves for comparison; for an interval, use `+method='out_of_bag'`.",
    ),
    "equal-tails": warning(
        "With tails=equal the upper limit is too low if rare rows have large losses, which the "
        "sample often cannot show: a 95% interval then covered about 87%.",
        "Drop the setting unless the loss is bounded or has light tails.",
    ),
    # Coverage studies.
    "own-population": information(
        "Your data stood for the population: each trial was drawn from them, and the truth is "
        "{truth}. This cannot show what they lack: rarer extremes, a biased sample, dependence "
        "that was not declared, or a wrong model. So real coverage is often lower. Trials also "
        "repeat rows, which distorts a maximum, a count of distinct values or a fit scored on "
        "held-out rows.",
        "Use it to rule methods out. To test more, simulate data with a known truth.",
    ),
    "own-population/series": information(
        "Each trial's series was joined from blocks of {lengths} rows, so it has no trend, season "
        "or memory longer than that.",
        "If yours has, simulate series with a known truth.",
    ),
    "own-population/few": warning(
        "{units} are a poor stand-in for a population, so coverage on new data may be far from "
        "these figures.",
        "Simulate data with a known truth.",
    ),
    "failed-runs/trials": warning(
        "{failed:,} of {trials} failed ({error}) and count as misses.",
        "Mend the model or sampler.",
    ),
    "failed-runs/in-trials": warning(
        "Runs of {methods} failed in {failed:,} of {trials} ({error}). Its figures are for the "
        "runs that were left, and a trial with no interval counts as a miss.",
        "Mend the model so that it copes with any rows.",
    ),
    "no-interval/trials": warning(
        "{methods} gave no interval for {labels} in {missing:,} of {trials}, which count as "
        "misses.",
        "Check the labels of truth, and try one data set with run to see why.",
    ),
}

NOTES = {key: entry._replace(code=key.partition("/")[0]) for key, entry in _TABLE.items()}
_CODES = [entry.code for entry in NOTES.values()]


def note(
    key: str,
    /,
    *,
    methods: Iterable[str] = (),
    outputs: Iterable[str] = (),
    remedies: Iterable[str] = (),
    mild: bool = False,
    **facts: object,
) -> Note:
    """The note of one entry, in the caller's language.

    Parameters
    ----------
    key : str
        The entry's key in ``NOTES``.
    methods, outputs : iterable of str
        The intervals that it concerns; by default all.
    remedies : iterable of str
        Which remedies to give, for an entry that has several.
    mild : bool
        Give a warning as information, because the evidence is weak or the effect small.
    **facts
        Values for the entry's templates.
    """
    entry, methods = NOTES[key], tuple(methods)
    if isinstance(entry.remedy, str):
        advice = [entry.remedy]
    else:
        advice = [entry.remedy[name] for name in remedies]
    facts["methods"] = listed(methods)
    facts["for_predictors"] = "%%uq_error" if caller() is Caller.MAGIC else "prediction_error"
    text = fill(" ".join([entry.text, *advice]), facts)
    options = next(filter(None, (marked_options(remedy, facts) for remedy in advice)), None)
    is_warning = entry.is_warning and not mild
    return Note(entry.code, text, is_warning, methods, tuple(outputs), options=options)


def names_its_methods(code: str) -> bool:
    """Whether notes of this code say in their own words which methods they concern."""
    entries = [entry for entry in NOTES.values() if entry.code == code]
    return any("{methods}" in entry.text for entry in entries)


def place_in_table(given: Note) -> int:
    """Notes are listed in this order: first what is wrong with the data, last with an interval."""
    return _CODES.index(given.code)
