"""Read a JSON file and write it again, with the standard library."""

import json
import sys
from pathlib import Path

source, target = map(Path, sys.argv[1:])
with source.open("rb") as file:
    target.write_text(json.dumps(json.load(file), separators=(",", ":")))
