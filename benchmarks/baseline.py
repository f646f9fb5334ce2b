"""The least that any tool must do: hash the file, read it, parse the dates and sum the values exactly."""

import hashlib
import sys
from decimal import Decimal
from pathlib import Path

import pandas as pd

path = Path(sys.argv[1])
digest = hashlib.sha256(path.read_bytes()).hexdigest()
table = pd.read_csv(path, dtype=str)
times = pd.to_datetime(table["time"], format="ISO8601")
print(digest, times.max(), sum(map(Decimal, table["kwh"].tolist())))
