import tomllib
from pathlib import Path
from string import Formatter

import pytest

import skmort.cli
from skmort.cli._choices import LANGUAGES

FILES = sorted(Path(skmort.cli.__file__).parent.rglob("*.toml"))


def fields(template):
    return {name for _, name, _, _ in Formatter().parse(template) if name}


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_every_text_is_in_every_language_with_the_same_fields(path):
    for key, entry in tomllib.loads(path.read_text(encoding="utf-8")).items():
        assert set(entry) == set(LANGUAGES), key
        assert all(fields(text) == fields(entry["en"]) for text in entry.values()), key
