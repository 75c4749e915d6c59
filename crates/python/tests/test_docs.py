import re
import shutil

import matplotlib.pyplot as plt
import pytest


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/tutorial.md"])
def test_the_examples_run(root, tmp_path, monkeypatch, capsys, page):
    """A comment after `print` is what it prints."""
    shutil.copytree(root / "examples/problems", tmp_path / "examples/problems")
    monkeypatch.chdir(tmp_path)
    code = "".join(re.findall(r"```python\n(.*?)```", (root / page).read_text(encoding="utf-8"), re.DOTALL))
    exec(compile(code, page, "exec"), {})
    plt.close("all")
    promised = re.findall(r"print\(.*\) +# (.*)", code)
    assert promised
    assert capsys.readouterr().out.splitlines() == promised
