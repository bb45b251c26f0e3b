"""A notebook with data, in a folder of its own."""

import pytest
from history_cases import SETUP


@pytest.fixture
def book(notebook, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OFF_PATH", "")
    notebook.run(SETUP)
    return notebook
