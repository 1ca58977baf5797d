"""The least that reading a file of ticks can cost: parse each line, and print their count."""

import sys
from pathlib import Path


def parse_json_lines(path):
    import orjson

    with path.open("rb") as file:
        return sum(map(bool, map(orjson.loads, file)))


def parse_csv(path):
    import csv
    from datetime import datetime

    with path.open(newline="") as file:
        rows = csv.reader(file)
        next(rows)
        parse_time = datetime.fromisoformat
        for _, at, price in rows:
            parse_time(at)
            float(price)
        return rows.line_num - 1


given = Path(sys.argv[1])
print((parse_csv if given.suffix == ".csv" else parse_json_lines)(given))
