"""The law school data, the bootstrap's classic example."""

import numpy as np

_LSAT = (576, 635, 558, 578, 666, 580, 555, 661, 651, 605, 653, 575, 545, 572, 594)
_GPA = (3.39, 3.30, 2.81, 3.03, 3.44, 3.07, 3.00, 3.43, 3.36, 3.13, 3.12, 2.74, 2.76, 2.88, 2.96)


def law_schools() -> dict[str, np.ndarray]:
    """The mean test scores and grades of the entering classes of 15 American law schools.

    Returns
    -------
    dict of str to ndarray
        ``lsat`` and ``gpa``, paired by position. They are real data, so there is no known truth.

    See Also
    --------
    jupyter_uq.run : An interval for their correlation, or any other function of them.

    References
    ----------
    .. [1] Efron and Tibshirani, An Introduction to the Bootstrap.

    Examples
    --------
    >>> import numpy as np
    >>> from jupyter_uq import examples
    >>> schools = examples.law_schools()
    >>> print(np.corrcoef(schools["lsat"], schools["gpa"])[0, 1].round(3))
    0.776
    """
    return {"lsat": np.array(_LSAT), "gpa": np.array(_GPA)}
