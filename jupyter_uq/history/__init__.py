"""Follow the inputs through the cells that the kernel has run.

The work goes in one direction, and none of it runs the user's code:

    log, source        the cells that ran, with their ``scripts``, as Python statements
    relevance          those statements that can matter to the cell at all
    trace              a trace of them, by ``statements``, ``expressions``, ``functions`` and
                       ``library``, in a ``memory``, with hints from ``kinds`` and ``words``
    graph              its outcome: what each statement read, and which statements had written that
    lineage, derived   which of the values that a cell reads came from its inputs, with ``columns``
    overwritten        inputs that were changed by a statistic of their own rows
    ranks              columns that were filled in down a sorted input
    unnamed            other data that the inputs, or the cell's estimates, came from, unless
                       only by way of ``predictions``
    path, excerpt      the statements that lead there, less ``edits``, as code for runs to repeat
"""
