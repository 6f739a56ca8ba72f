"""An IPython extension that lists the user's own modules that a notebook has imported."""

import hashlib
import json
import os
import sys
from pathlib import Path
from typing import Any

from ...digests.user_code import is_users_file

VARIABLE = "DNLS_IMPORTS"  # the file to write


def file_hash(file: str) -> str:
    path = Path(file)
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else ""


def load_ipython_extension(shell: Any) -> None:
    hashes: dict[str, str] = {}

    def note(result: Any) -> None:
        for module in list(sys.modules.values()):
            file = getattr(module, "__dict__", {}).get("__file__")
            if file and file not in hashes and is_users_file(file):
                hashes[file] = file_hash(file)
        Path(os.environ[VARIABLE]).write_text(json.dumps(hashes), encoding="utf-8")

    shell.events.register("post_run_cell", note)
