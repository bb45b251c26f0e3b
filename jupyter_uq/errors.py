"""What the package raises, warns with and notes."""

from __future__ import annotations

from collections.abc import Iterable
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any, NamedTuple, Self

if TYPE_CHECKING:
    import xarray as xr


class UQError(ValueError):
    """A request that cannot be met. The first line names the cause and the remedy.

    Attributes
    ----------
    result : xarray.Dataset or None
        The runs that had finished before the error, if any had.

    See Also
    --------
    last_result : The same runs, after any error or an interrupt.

    Examples
    --------
    >>> import jupyter_uq
    >>> try:
    ...     jupyter_uq.run(sum, [1.0, 2.0, 3.0], side="left")
    ... except jupyter_uq.UQError as error:
    ...     print(error)
    side= must be one of both, lower, upper, not 'left'.
    """

    result: xr.Dataset | None = None


class NotRestored(UQError):
    """A run changed something that could not be put back, so no further run would be valid."""


class UQWarning(UserWarning):
    r"""A finding that casts doubt on an interval. The text of a note starts with its code.

    Attributes
    ----------
    note : Note or None
        The note that it warns of, if it is about a result.

    Examples
    --------
    To silence one code:

    >>> import warnings
    >>> warnings.filterwarnings("ignore", r"\[few-rows\]", UQWarning)
    """

    note: Note | None = None


class _Finding(NamedTuple):
    """A note unpacks, compares and hashes as these five."""

    code: str
    text: str
    warning: bool = True
    methods: tuple[str, ...] = ()
    outputs: tuple[str, ...] = ()


class Note(_Finding):
    """A finding: what was seen, why it matters and what to do.

    Attributes
    ----------
    code : str
        Its name, which stays the same from one release to the next.
    text : str
        The finding and the remedy, in words that may change.
    warning : bool
        Whether it casts doubt on an interval.
    methods, outputs : tuple of str
        The intervals that it concerns. Empty, they stand for all.
    options : dict or None
        The keywords that apply its remedy, such as ``{"cluster": "site"}``; None if no option
        does. The job was seen to accept them.

    Examples
    --------
    >>> note = Note("shifted", "...", methods=("batching",))
    >>> note.concerns("batching", "value"), note.concerns("cheap", "value")
    (True, False)
    """

    options: dict[str, Any] | None = None

    def __new__(cls, *fields: Any, options: dict[str, Any] | None = None, **named: Any) -> Self:
        note = super().__new__(cls, *fields, **named)
        note.options = options
        return note

    def _replace(self, **changes: Any) -> Self:
        return type(self)(**{"options": self.options, **self._asdict(), **changes})

    def concerns(self, method: str, output: str) -> bool:
        """Whether it is about that method's interval for that output."""
        return method in (self.methods or [method]) and output in (self.outputs or [output])

    def __str__(self) -> str:
        return f"[{self.code}] {self.text}"


def warning_of(note: Note) -> UQWarning:
    """The warning to issue for a note."""
    warning = UQWarning(str(note))
    warning.note = note
    return warning


def did_you_mean(word: str, choices: Iterable[str], otherwise: str = "") -> str:
    """A sentence offering the choice nearest to a misspelt word."""
    by_lower = {choice.lower(): choice for choice in choices}
    close = get_close_matches(word.lower(), by_lower, n=1)
    return f"Did you mean {by_lower[close[0]]!r}?" if close else otherwise


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """``1 run``, ``1,200 runs``."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(names: Iterable[str], most: int = 5) -> str:
    """``a, b and c``, cut short after ``most`` names."""
    words = list(names)
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
