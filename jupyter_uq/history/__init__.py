"""Follow the inputs through the cells that the kernel has run.

    centre = x.mean()
    %%uq x  on  abs(x - centre).mean()

The cell reads ``centre``, which came from ``x``, so each run should repeat the first line. This is
found by abstract interpretation and then a backward slice. None of it runs the user's code.

    log, scripts, source   the cells that ran, as Python statements
    relevance              those statements that can matter to the cell at all
    trace                  interprets them, by ``statements``, ``expressions``, ``functions`` and
                           ``library``, in a ``memory``, helped by ``kinds`` and ``library_names``
    graph                  its outcome: what each statement read, and which ones had written that
    lineage, derived       which values that a cell reads came from its inputs, with ``columns``
    path, excerpt          the statements that lead there, less ``edits``, as code to repeat
    of_cell                all of that for one magic, which the checks in ``checks/cell`` read
    syntax                 questions about code that need no trace
"""
