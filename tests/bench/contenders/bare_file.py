"""The least that reading a file of ticks can cost: parse each line, and keep nothing."""

import sys
from pathlib import Path


def parse_json_lines(path):
    import orjson

    with path.open("rb") as file:
        for line in file:
            orjson.loads(line)


def parse_csv(path):
    import csv
    from datetime import datetime

    with path.open(newline="") as file:
        rows = csv.reader(file)
        next(rows)
        for _, at, price in rows:
            datetime.fromisoformat(at)
            float(price)


given = Path(sys.argv[1])
(parse_csv if given.suffix == ".csv" else parse_json_lines)(given)
