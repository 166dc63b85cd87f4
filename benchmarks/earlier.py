"""An earlier commit's code, for the benchmarks that compare with it."""

import os
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


@contextmanager
def then_and_now(commit: str) -> Iterator[list[dict[str, str]]]:
    """Two environments: in one Python imports that commit's iqkit, and in the other this one."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        # Both keep their bytecode, as an installed package does.
        shared = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder}
        yield [shared | {"PYTHONPATH": str(Path(each, "src"))} for each in (folder, ROOT)]
