"""A report's parts, each as HTML and as plain text. All escaping is done here.

Labels and error messages come from the user's data and code. Other views hand over plain text, so
that none of it can become markup, and a terminal says the same as a notebook.
"""

from __future__ import annotations

import base64
import html
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from jupyter_uq.checks.offering import THE_LINE
from jupyter_uq.errors import Note, counted
from jupyter_uq.views.terms import TERMS, tip

# Colours come from the theme. In a dark one the picture is inverted with its hues kept. The last
# rules replace widgets whose kernel is gone: JupyterLab shows an error for them in a reopened
# notebook, and after a restart leaves them in place with a broken link.
_DEAD = ".jp-OutputArea-output.jupyter-widgets:not(:has(*))"
_DEAD_CONTROLS = f".jp-OutputArea-child:has(.uq-head)+* {_DEAD}"
_DEAD_BUTTONS = f".jp-OutputArea-child:has(.uq-picture)+* {_DEAD}"
_CUT_OFF = ".jupyter-widgets-disconnected"
_GREY = "color:var(--jp-content-font-color2,inherit)"
RUN_AGAIN = "Run the cell again for the buttons."
STYLE = f"""<style>
.uq{{max-width:720px;line-height:1.4;overflow-wrap:anywhere}}
div.uq p{{margin:.3em 0;text-align:left}}
div.uq .uq-answer{{font-size:1.25em}}
div.uq .uq-aside,div.uq summary{{font-size:.92em;{_GREY}}}
div.uq details{{margin:.15em 0;overflow-x:auto}}
div.uq summary{{cursor:pointer;display:list-item}}
div.uq .uq-note{{border-left:3px solid #888;padding:.15em .6em}}
div.uq .uq-warning{{border-color:#D55E00;background:#D55E0014}}
div.uq span.uq-aside{{white-space:nowrap}}
div.uq .uq-line{{font-family:monospace;user-select:all;padding:.3em .6em;background:#8882}}
div.uq abbr{{text-decoration:underline dotted #8888;border:0;cursor:help}}
div.uq img{{max-width:100%;height:auto;margin:0}}
.uq-doubt{{color:#B84A00}}
div.uq table{{margin:.4em 0;table-layout:auto;font-size:.92em;font-variant-numeric:tabular-nums}}
div.uq td,div.uq th{{padding:.15em .5em;text-align:right;white-space:nowrap}}
div.uq .uq-word{{text-align:left;white-space:normal;overflow-wrap:normal}}
div.uq caption{{caption-side:top;text-align:left;color:inherit;padding:.3em 0 0;white-space:nowrap}}
[data-jp-theme-light=false] .uq img{{filter:invert(.933) hue-rotate(180deg)}}
[data-jp-theme-light=false] .uq-doubt{{color:#FF9A57}}
.uq-tabs.jupyter-widgets.widget-tab>.widget-tab-contents{{padding:4px 8px;margin-bottom:6px}}
.uq-tabs.jupyter-widgets.widget-tab>div>ul>li{{flex:0 1 auto!important;padding:0 14px!important}}
.uq-tabs .widget-readout{{min-width:44px}}
.uq-tabs .widget-checkbox input{{margin-right:4px!important}}
.uq-live .widget-button{{border:1px solid #0072B2;border-radius:3px;line-height:normal}}
.uq-live .uq-remedy{{border-color:#D55E00}}
{_DEAD_CONTROLS},{_DEAD_BUTTONS}{{font-size:0}}
.uq-live{_CUT_OFF}>*,.uq-live{_CUT_OFF}::before{{display:none!important}}
{_DEAD_BUTTONS}::after,.uq-next{_CUT_OFF}::after{{content:"{RUN_AGAIN}";font-size:12px;{_GREY}}}
</style>""".replace("\n", "")
_NO_MATHS = "tex2jax_ignore mathjax_ignore"
_TERM = re.compile(rf"\b({'|'.join(map(re.escape, TERMS))})s?\b|(?<=Method )\w+")


class Part(NamedTuple):
    """One piece of a report in both forms."""

    html: str
    text: str


def escape(text: str) -> str:
    """Safe in HTML, and with dollar signs out of reach of the front ends that look for maths."""
    return html.escape(text).replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")


def _explained(text: str) -> str:
    """Escaped, with a tooltip on each term."""
    return _TERM.sub(
        lambda term: _tipped(term[0], TERMS.get(term[1]) or tip(term[0])), escape(text)
    )


def _tipped(inner: str, meaning: str) -> str:
    return f'<abbr title="{html.escape(meaning)}">{inner}</abbr>' if meaning else inner


def bundle(parts: Iterable[Part], role: str = "", style: bool = True) -> dict[str, str]:
    """The parts as one output. ``style`` is False where an earlier output has brought the CSS."""
    parts = list(parts)
    text = "\n".join(part.text for part in parts if part.text)
    body = "".join(part.html for part in parts)
    css = STYLE if style else ""
    return {
        "text/html": f'{css}<div class="uq {role} {_NO_MATHS}">{body}</div>',
        "text/plain": text.replace("\n\n\n", "\n\n").strip("\n"),
    }


class Displayable:
    """An object that shows its ``_parts``: as HTML in a notebook, and as text anywhere else."""

    def _parts(self) -> list[Part]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return bundle(self._parts())["text/plain"]

    def _repr_html_(self) -> str:
        return bundle(self._parts())["text/html"]


def paragraph(text: str, role: str = "") -> Part:
    return Part(f'<p class="{role}">{_explained(text)}</p>', text)


def aside(text: str) -> Part:
    return paragraph(text, "uq-aside")


def headline(answer: str, rest: str = "") -> Part:
    """The first line."""
    rest = f", {rest}" if rest else ""
    inner = f"<b>{_explained(answer)}</b>{_explained(rest)}"
    return Part(f'<p class="uq-answer">{inner}</p>', answer + rest)


def titled(title: str, text: str, role: str = "") -> Part:
    """A paragraph that starts in bold."""
    inner = f"<b>{escape(title)}</b> {_explained(text)}"
    return Part(f'<p class="{role}">{inner}</p>', f"{title} {text}")


def typed(line: str) -> Part:
    """Something to copy. One click selects all of it."""
    return Part(f'<p class="uq-line">{escape(line)}</p>', f"  {line}")


def verbatim(text: str) -> Part:
    """Text whose lines and spaces matter, such as a traceback."""
    return Part(f"<pre>{escape(text)}</pre>", text)


def left_out(reasons: Mapping[str, str], noun: str = "method") -> Part:
    """``2 methods left out``, which opens to a line for each reason and those it applies to."""
    names = defaultdict(list)
    for name, reason in reasons.items():
        names[reason.rstrip(".")].append(name)
    title = f"{counted(len(reasons), noun)} left out"
    lines = [f"{', '.join(some)}: {reason}." for reason, some in names.items()]
    text = "\n  ".join([f"{title}:", *lines])
    return folded(title, [aside(line) for line in lines])._replace(text=text)


def folded(title: str, parts: Sequence[Part]) -> Part:
    """Parts that a page hides until their title is clicked. Plain text has them in full."""
    body = "".join(part.html for part in parts)
    text = "\n".join(part.text for part in parts)
    return Part(f"<details><summary>{escape(title)}</summary>{body}</details>", text)


def warning(text: str, code: str = "") -> Part:
    """A doubt in words. The code is for looking it up or filtering it, so it comes last."""
    code = f"[{code}]" if code else ""
    sign = '<b class="uq-doubt">⚠ Warning.</b>'
    inner = f'{sign} {_explained(text)} <span class="uq-aside">{escape(code)}</span>'
    return Part(f'<p class="uq-note uq-warning">{inner}</p>', f"Warning: {text} {code}".strip())


def note(finding: Note) -> Part:
    """The line that applies its remedy stands by itself, to be copied."""
    text, found, line = finding.text.rpartition(f" {THE_LINE} ")
    if found and finding.options:
        words, to_copy = note(finding._replace(text=text, options=None)), typed(line)
        return Part(words.html + to_copy.html, f"{words.text}\n{to_copy.text}")
    if finding.warning:
        return warning(finding.text, finding.code)
    code = f"[{finding.code}]"
    inner = f'{escape(finding.text)} <span class="uq-aside">{escape(code)}</span>'
    return Part(f'<p class="uq-note">{inner}</p>', f"Note: {finding.text} {code}")


class Doubt(str):
    """An entry of a table that warns."""


def table(columns: Sequence[str], rows: Sequence[Sequence[str]], caption: str = "") -> Part:
    """Columns that are blank or all dashes are left out.

    The first column and any of doubts hold words, and are set to the left; the rest hold numbers.
    """
    kept = [c for c in range(len(columns)) if any(row[c].strip("–") for row in rows)]
    wordy = {c for c in kept if c == 0 or any(isinstance(row[c], Doubt) for row in rows)}

    def html_row(tag: str, row: Sequence[str]) -> str:
        return "<tr>" + "".join(_html_entry(tag, row[c], c in wordy) for c in kept) + "</tr>"

    def text_row(row: Sequence[str]) -> str:
        padded = (row[c].ljust(widths[c]) if c in wordy else row[c].rjust(widths[c]) for c in kept)
        return "  ".join(padded).rstrip()

    widths = {c: max(len(row[c]) for row in [columns, *rows]) for c in kept}
    lines = [text_row(row) for row in [columns, *rows]]
    body = "".join(html_row("td", row) for row in rows)
    inside = f"<thead>{html_row('th', columns)}</thead><tbody>{body}</tbody>"
    if caption:
        inside = f"<caption>{escape(caption)}</caption>{inside}"
        lines.insert(0, caption)
    return Part(f"<table>{inside}</table>", "\n".join(["", *lines, ""]))


def _html_entry(tag: str, entry: str, wordy: bool) -> str:
    inner = _tipped(escape(entry), TERMS.get(entry) or tip(entry))
    if entry and isinstance(entry, Doubt):
        inner = f'<span class="uq-doubt">⚠&nbsp;{inner}</span>'
    role = ' class="uq-word"' if wordy else ""
    return f"<{tag}{role}>{inner}</{tag}>"


def image(png: bytes, width: int, description: str) -> Part:
    """A picture, with a description for those who cannot see it."""
    source, alt = base64.b64encode(png).decode(), html.escape(description)
    return Part(f'<img src="data:image/png;base64,{source}" width="{width}" alt="{alt}">', "")
