"""A report's parts, each as HTML and as plain text. All escaping is done here.

Labels and error messages come from the user's data and code. Other views hand over plain text, so
that none of it can become markup, and a terminal says the same as a notebook.
"""

from __future__ import annotations

import html
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from jupyter_uq.errors import Note

# Colours come from the theme. In a dark one the picture is inverted with its hues kept. The last
# rules replace JupyterLab's error for a widget whose kernel is gone.
_DEAD = ".jp-OutputArea-child:has(.uq-head)+* .jp-OutputArea-output.jupyter-widgets:not(:has(*))"
STYLE = f"""<style>
.uq{{max-width:760px;line-height:1.4;overflow-wrap:anywhere}}
div.uq p{{margin:.3em 0;text-align:left}}
div.uq .uq-answer{{font-size:1.25em}}
div.uq .uq-aside,div.uq details{{font-size:.9em;color:var(--jp-content-font-color2,inherit)}}
div.uq summary{{cursor:pointer;display:list-item}}
div.uq .uq-note{{border-left:3px solid #888;padding-left:.6em}}
div.uq .uq-warning{{border-color:#D55E00}}
.uq-doubt{{color:#B84A00}}
span.uq-doubt{{white-space:nowrap}}
div.uq table{{margin:.4em 0;table-layout:auto;font-size:.95em;font-variant-numeric:tabular-nums}}
div.uq td,div.uq th{{padding:.15em .6em;text-align:right;white-space:nowrap}}
div.uq .uq-word{{text-align:left;white-space:normal;overflow-wrap:normal}}
div.uq caption{{caption-side:top;text-align:left;color:inherit;padding:.3em 0 0;white-space:nowrap}}
[data-jp-theme-light=false] .uq img{{filter:invert(.933) hue-rotate(180deg)}}
[data-jp-theme-light=false] .uq-doubt{{color:#FF9A57}}
.uq-tabs.jupyter-widgets.widget-tab>.widget-tab-contents{{padding:4px 8px}}
{_DEAD}{{font-size:0}}
{_DEAD}::after{{content:"Run the cell for the controls.";font-size:12px;opacity:.7}}
</style>""".replace("\n", "")
_NO_MATHS = "tex2jax_ignore mathjax_ignore"


class Part(NamedTuple):
    """One piece of a report in both forms."""

    html: str
    text: str


def escape(text: str) -> str:
    """Safe in HTML, and with dollar signs out of reach of the front ends that look for maths."""
    return html.escape(text).replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")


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


def paragraph(text: str, role: str = "") -> Part:
    return Part(f'<p class="{role}">{escape(text)}</p>', text)


def aside(text: str) -> Part:
    return paragraph(text, "uq-aside")


def headline(answer: str, rest: str, doubts: Sequence[str] = ()) -> Part:
    """The first line. Its doubts stand on it, since many read no further."""
    marked_up, text = f"<b>{escape(answer)}</b>, {escape(rest)}", f"{answer}, {rest}"
    if doubts:
        doubt = f"doubtful: {', '.join(doubts)}"
        marked_up += f' <span class="uq-doubt">⚠&nbsp;{escape(doubt)}</span>'
        text += f" ({doubt})"
    return Part(f'<p class="uq-answer">{marked_up}</p>', text)


def folded(title: str, lines: Sequence[str]) -> Part:
    """Lines that are hidden until their title is clicked."""
    body = "".join(f"<p>{escape(line)}</p>" for line in lines)
    text = "\n".join([f"{title}:", *(f"  {line}" for line in lines)])
    return Part(f"<details><summary>{escape(title)}</summary>{body}</details>", text)


def note(finding: Note) -> Part:
    code, role = f"<b>{escape(finding.code)}</b>", "uq-note"
    if finding.warning:
        code = f'<span class="uq-doubt">⚠ {code}</span>'
        role += " uq-warning"
    return Part(f'<p class="{role}">{code}: {escape(finding.text)}</p>', str(finding))


class Doubt(NamedTuple):
    """An entry of a table that warns, with its reason as a tooltip."""

    text: str
    reason: str = ""


Entry = str | Doubt


def table(columns: Sequence[str], rows: Sequence[Sequence[Entry]], caption: str = "") -> Part:
    """Columns that are blank or all dashes are left out.

    The first column and any of doubts hold words, and are set to the left; the rest hold numbers.
    """
    texts = [[entry if isinstance(entry, str) else entry.text for entry in row] for row in rows]
    kept = [c for c in range(len(columns)) if any(row[c].strip("–") for row in texts)]
    wordy = {c for c in kept if c == 0 or any(isinstance(row[c], Doubt) for row in rows)}

    def html_row(tag: str, row: Sequence[Entry]) -> str:
        return "<tr>" + "".join(_html_entry(tag, row[c], c in wordy) for c in kept) + "</tr>"

    def text_row(row: Sequence[str]) -> str:
        padded = (row[c].ljust(widths[c]) if c in wordy else row[c].rjust(widths[c]) for c in kept)
        return "  ".join(padded).rstrip()

    widths = {c: max(len(row[c]) for row in [columns, *texts]) for c in kept}
    lines = [text_row(row) for row in [columns, *texts]]
    body = "".join(html_row("td", row) for row in rows)
    inside = f"<thead>{html_row('th', columns)}</thead><tbody>{body}</tbody>"
    if caption:
        inside = f"<caption>{escape(caption)}</caption>{inside}"
        lines.insert(0, caption)
    return Part(f"<table>{inside}</table>", "\n".join(["", *lines, ""]))


def _html_entry(tag: str, entry: Entry, wordy: bool) -> str:
    if isinstance(entry, str):
        inner = escape(entry)
    else:
        warning = f"⚠ {escape(entry.text)}" if entry.text else ""
        inner = f'<span class="uq-doubt" title="{html.escape(entry.reason)}">{warning}</span>'
    role = ' class="uq-word"' if wordy else ""
    return f"<{tag}{role}>{inner}</{tag}>"


def image(encoded: str, width: int, description: str) -> Part:
    """A PNG in base64, with a description for those who cannot see it."""
    alt = html.escape(description)
    return Part(f'<img src="data:image/png;base64,{encoded}" width="{width}" alt="{alt}">', "")
