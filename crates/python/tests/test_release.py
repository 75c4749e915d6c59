"""The programs in release-f377311/ were written against that release. If one fails, mend the package, never it."""

import runpy
from pathlib import Path

import pytest


@pytest.mark.parametrize("name", ["continuous.py", "model.py", "research.py"])
def test_a_program_of_the_release_still_holds_its_assertions(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(Path(__file__).parent / "release-f377311" / name))
