"""The files and strings that ``%run`` and ``exec`` run in the notebook's namespace.

    %run -i fit
    exec(open("fit.py").read())

For either line this gives the text of ``fit.py``, which the log keeps in case the file changes.
"""

from __future__ import annotations

import ast
import io
import json
import tokenize
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from IPython.core.error import UsageError
from IPython.core.magics.execution import ExecutionMagics
from IPython.utils.path import get_py_filename

Script = tuple[str, ...]  # the cells of a notebook, or else one text

_RUN_OPTIONS = "nidtN:b:pD:l:rs:T:em:G"  # as %run gives them to parse_options


def script_of_run(line: str) -> Script | None:
    """What ``%run line`` would run now. None if that cannot be read.

    It is empty for a script that gets a namespace of its own, and so cannot read the inputs.
    """
    try:
        options, arguments = ExecutionMagics(None).parse_options(line, _RUN_OPTIONS, mode="list")
        if "m" in options:
            return ()
        if "i" not in options and not arguments[0].lower().endswith((".ipy", ".ipynb")):
            return ()
        path = get_py_filename(arguments[0])
        if not path.endswith(".ipynb"):
            return (_read(path),)
        cells = json.loads(_read(path))["cells"]
        return tuple("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    except (UsageError, OSError, ValueError, LookupError, SyntaxError):
        return None


def is_exec(node: ast.AST) -> bool:
    """Whether it calls ``exec``, other than with a namespace of its own such as ``{}``."""
    match node:
        case ast.Call(ast.Name("exec"), [_, ast.Dict() | ast.Name(), *_]):
            return False
        case ast.Call(ast.Name("exec")):
            return True
    return False


def texts_of_exec(source: str, space: Mapping[str, Any]) -> dict[str, str]:
    """What a cell's calls of ``exec`` would run now, by each call, where the code shows that.

    A variable tells nothing if the cell assigns it twice, or if the call is in a loop.
    """
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError, RecursionError):
        return {}
    names = (node for node in ast.walk(tree) if isinstance(node, ast.Name))
    assigned = [name.id for name in names if isinstance(name.ctx, ast.Store)]
    steady = {name: value for name, value in space.items() if assigned.count(name) < 2}
    found = {}
    for outer in tree.body:
        for statement in outer.body if isinstance(outer, ast.With) else [outer]:
            match statement:
                case ast.Expr(ast.Call(_, [code, *_]) as call) if is_exec(call):
                    if (text := _text_of(code, steady)) is not None:
                        found[ast.unparse(call)] = text
    return found


def _text_of(node: ast.expr, space: Mapping[str, Any]) -> str | None:
    """The text or the path that an expression gives, found without evaluating it."""
    match node:
        case ast.Constant(str(text)):
            return text
        case ast.Name(name) if isinstance(space.get(name), str | Path):
            return str(space[name])
        case ast.Name(name) if isinstance(space.get(name), io.TextIOWrapper | io.BufferedReader):
            return str(space[name].name)
        case ast.Call(ast.Name("compile" | "open" | "Path"), [first, *_]):
            return _text_of(first, space)
        case ast.Call(ast.Attribute(file, "read" | "read_text"), []):
            try:
                return _read(_text_of(file, space) or "")
            except (OSError, ValueError, SyntaxError):
                return None
    return None


def _read(path: str) -> str:
    if not Path(path).is_file():  # reading a pipe would take its contents from the user
        raise FileNotFoundError(path)
    with tokenize.open(path) as file:
        return file.read()
