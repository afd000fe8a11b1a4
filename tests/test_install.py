"""install.py, with pip's answers made up."""

import pytest

import install


@pytest.mark.parametrize(
    ("failing", "said", "last_word"),
    [
        ((), None, ".[dev]"),
        (("constraints.txt",), None, ".[dev]"),
        (("constraints.txt", "numba"), "Numba has no wheel for Python 3", "numba>="),
        (("constraints.txt", "tqdm"), "pip cannot reach", "tqdm"),
        ((".[dev]",), "RotDOA cannot be installed", ".[dev]"),
    ],
)
def test_it_falls_back_on_the_ranges_and_says_so(failing, said, last_word, monkeypatch, capsys):
    calls = []

    def pip_installs(*words, is_quiet=False):
        calls.append(words)
        return not any(word.startswith(failing) for word in words)

    monkeypatch.setattr(install, "pip_installs", pip_installs)
    monkeypatch.setattr(install, "PYTHON", install.ROOT)  # It exists, so no .venv is made.
    reason = install.main(["dev"])
    assert reason.startswith(said) if said else reason is None
    assert calls[-1][-1].startswith(last_word)
    has_fallen_back = len(calls) > 1 and last_word == ".[dev]"
    assert ("others are taken" in capsys.readouterr().out) == has_fallen_back
