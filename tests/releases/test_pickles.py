"""What a release wrote keeps opening. Each folder holds one's files, which never change."""

import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent


def test_the_pickles_and_the_plug_in_of_the_first_release_still_work():
    # In a process of its own, since a plug-in cannot be unloaded.
    command = [sys.executable, HERE / "specimens.py", "check", HERE / "1" / "specimens.pickle"]
    checked = subprocess.run(command, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stderr
