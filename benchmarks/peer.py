"""pymerkle appends the same readings to its SQLite tree, in bulk, and takes the root."""

import sys
from pathlib import Path

from pymerkle import SqliteTree

with SqliteTree(sys.argv[2]) as tree:
    tree.append_entries(Path(sys.argv[1]).read_bytes().splitlines()[1:])
    print(tree.get_root().hex())
