"""What the name of a column suggests that it holds.

A name is only ever a reason to look closer, and never a reason to skip a check. Mostly its last
word decides: ``school_id`` is an id, and ``school_size`` is not.
"""

from __future__ import annotations

import re
from collections.abc import Collection

_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_IDS = _set("id idx uid uuid key code fips zip")
_PEOPLE = _set("user customer client account patient subject student session")
_OTHER_UNITS = _set(
    """
    cluster psu unit subj participant person individual respondent pupil teacher rater speaker
    player household family school classroom firm company store site clinic hospital centre center
    village county district batch plot animal mouse rat litter cage device
    """
)
_VISITORS = _set("member visitor")  # alone, these are more often counts than ids
_LABEL_SUFFIXES = _set("name no nr num number")  # as in ``patient_no``
_NUMBER_OF = _set("n num number")  # as in ``n_patients``
_PERIODS = _set("date day night week month quarter year period")
_EVENT_TIMES = _set("ts timestamp arrival arrived")
_EVENTS = _set(
    "incident outage failure event order transaction claim accident ticket call job arrival"
)
_COUNTS = _set("count cnt freq frequency frequencies tally")
_ERRORS = _set("se sem moe stderr stderror standarderror marginoferror")
_TRIALS = _set("total trials tested exposed atrisk")


def words(name: object) -> list[str]:
    """``subjectID`` and ``subject_id`` both give subject and id. A number gives none."""
    return [word.lower() for word in _WORD.findall(name)] if isinstance(name, str) else []


def names_an_id(name: object) -> bool:
    """As ``subject``, ``schoolID`` and ``patient_no`` do, but not ``n_patients``."""
    parts = words(name)
    is_number_of = bool(parts) and parts[0] in _NUMBER_OF
    return not is_number_of and _ends_in(
        _less(parts, _LABEL_SUFFIXES), _IDS | _PEOPLE | _OTHER_UNITS
    )


def names_people(name: object) -> bool:
    """As ``user`` and ``customer_id`` do, but not ``product_id``."""
    parts = _less(words(name), _IDS)
    return len(parts) == 1 and _ends_in(parts, _PEOPLE | _VISITORS)


def name_the_same_id(first: object, second: object) -> bool:
    """As ``id`` in a table of customers and ``customer_id`` in one of orders do."""
    a, b = ({word.removesuffix("s") for word in words(name)} for name in (first, second))
    return names_an_id(first) and names_an_id(second) and (a <= b or b <= a)


def names_a_period(name: object) -> bool:
    """As ``day`` and ``order_week`` do."""
    return _ends_in(words(name), _PERIODS)


def names_event_times(name: object) -> bool:
    """As ``timestamp`` and ``arrival_times`` do."""
    return _ends_in(_less(words(name), {"time"}), _EVENT_TIMES)


def names_a_log(name: str) -> bool:
    """As the tables ``orders`` and ``pump_failures`` do, in the plural."""
    return name.endswith("s") and _ends_in(words(name), _EVENTS)


def names_counts(name: object) -> bool:
    """As ``n``, ``n_obs`` and ``word_count`` do."""
    parts = words(name)
    return "".join(parts) in _NUMBER_OF | {"nobs"} or _ends_in(parts, _COUNTS)


def names_trials(name: object) -> bool:
    """As ``n``, ``n_tested`` and ``at_risk`` do, but not ``sales_total``."""
    parts = words(name)
    return parts[:1] == ["n"] or "".join(parts) in _TRIALS


def names_an_error(name: object) -> bool:
    """As ``se``, ``income_moe`` and ``Std. Error`` do, but not ``error`` or ``se1``."""
    parts = [] if re.search(r"\d", str(name)) else words(name)
    return any("".join(parts[-count:]) in _ERRORS for count in (1, 2, 3))


def _ends_in(parts: list[str], vocabulary: Collection[str]) -> bool:
    return bool(parts) and _is_in(parts[-1], vocabulary)


def _less(parts: list[str], vocabulary: Collection[str]) -> list[str]:
    return [word for word in parts if not _is_in(word, vocabulary)]


def _is_in(word: str, vocabulary: Collection[str]) -> bool:
    return word in vocabulary or word.removesuffix("s") in vocabulary
