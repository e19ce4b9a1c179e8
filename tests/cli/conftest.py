import shlex

import pytest
from click.testing import CliRunner

from skmort.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a command line in an empty folder. It must succeed, unless ``fails`` is set."""
    monkeypatch.chdir(tmp_path)

    def invoke(line, fails=False):
        result = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
        assert (result.exit_code != 0) == fails, result.output
        return result

    return invoke
