"""Generated rows in the osm-pds tables' types. Run with a folder, it writes the fixtures."""

import json
import sys
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path
from random import Random

import pyarrow
import pyarrow.orc

TEXT, LONG, TIME = pyarrow.string(), pyarrow.int64(), pyarrow.timestamp("ms")
TAGS, LAT, LON = pyarrow.map_(TEXT, TEXT), pyarrow.decimal128(9, 7), pyarrow.decimal128(10, 7)
CHANGESETS = pyarrow.schema(
    {"id": LONG, "tags": TAGS, "created_at": TIME, "open": pyarrow.bool_(), "closed_at": TIME, "comments_count": LONG}
    | {"min_lat": LAT, "max_lat": LAT, "min_lon": LON, "max_lon": LON, "num_changes": LONG, "uid": LONG, "user": TEXT}
)
MEMBER = pyarrow.struct({"type": TEXT, "ref": LONG, "role": TEXT})
PLANET = pyarrow.schema(
    {"id": LONG, "type": TEXT, "tags": TAGS, "lat": LAT, "lon": LON}
    | {"nds": pyarrow.list_(pyarrow.struct({"ref": LONG})), "members": pyarrow.list_(MEMBER), "changeset": LONG}
    | {"timestamp": TIME, "uid": LONG, "user": TEXT, "version": LONG, "visible": pyarrow.bool_()}
)
TYPES = ["node", "way", "relation"]
EPOCH = datetime(1970, 1, 1)


class Values(Random):
    def maybe(self, value):
        return None if self.random() < 0.1 else value

    def number(self, bits):
        """Mostly small, so that the few large ones are patched in."""
        return self.getrandbits(bits if self.random() < 0.03 else 6)

    def degrees(self, limit):
        digits = self.choice([0, 3, 7, 7, 7])
        return Decimal(self.randint(-limit * 10**digits, limit * 10**digits)).scaleb(-digits)

    def time(self, first_year):
        start = datetime(first_year, 1, 2)
        millis = self.randrange(0, (datetime(2026, 1, 1) - start).days * 86_400_000, self.choice([1, 1000, 1000]))
        return start + timedelta(milliseconds=millis)

    def text(self):
        return self.choice(["", "yes", "道 🚲", "a\nb", f"value {self.number(30)}"])

    def tags(self):
        return [(key, self.text()) for key in self.sample(["created_by", "name", "é", ""], self.randrange(4))]


def changesets(count):
    values = Values(1)
    rows = [
        {"id": 1 + index * 3 + values.randrange(3), "tags": values.tags(), "created_at": values.time(2022)}
        | {"open": values.random() < 0.1, "closed_at": values.maybe(values.time(2005))}
        | {"comments_count": index // 7 % 2, "num_changes": values.number(31), "uid": values.maybe(values.number(40))}
        | {name: values.maybe(values.degrees(90)) for name in ["min_lat", "max_lat"]}
        | {name: values.maybe(values.degrees(180)) for name in ["min_lon", "max_lon"]}
        | {"user": values.maybe(values.text())}
        for index in range(count)
    ]
    return pyarrow.Table.from_pylist(rows, CHANGESETS)


def planet(count):
    values = Values(2)

    def element(index):
        kind = TYPES[(index > count * 0.6) + (index > count * 0.9)]
        refs = [values.number(63) - 9 for _ in range(values.randrange(9))]
        members = [{"type": values.choice(TYPES), "ref": ref, "role": values.text()} for ref in refs]
        return (
            {"id": index * 2**40 - 5, "type": kind, "tags": values.tags(), "visible": values.random() < 0.9}
            | ({"lat": values.degrees(90), "lon": values.degrees(180)} if kind == "node" else {})
            | {"nds": [{"ref": ref} for ref in refs if kind == "way"], "members": members if kind == "relation" else []}
            | {"changeset": 10**9 - index**2, "timestamp": values.maybe(values.time(1950))}
            | {"uid": values.maybe(values.number(33)), "user": values.text(), "version": 1 + values.number(12)}
        )

    return pyarrow.Table.from_pylist([element(index) for index in range(count)], PLANET)


def plain(value):
    """Times as milliseconds, and a decimal as the double of its text."""
    if isinstance(value, datetime):
        return (value.replace(tzinfo=None) - EPOCH) // timedelta(milliseconds=1)
    if isinstance(value, dict):
        return {key: plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [plain(inner) for inner in value]
    return float(str(value)) if isinstance(value, Decimal) else value


def write_fixtures(folder):
    table = changesets(120)
    for index, codec in enumerate(["uncompressed", "zlib", "snappy", "lz4", "zstd"]):
        settings = {"compression": codec, "dictionary_key_size_threshold": (index + 1) % 2}
        pyarrow.orc.write_table(table, folder / f"{codec}.orc", **settings)
    pyarrow.orc.write_table(table, folder / "version-0.11.orc", file_version="0.11", compression="zlib")
    rows = [json.dumps(plain(row), ensure_ascii=False) + "\n" for row in table.to_pylist()]
    (folder / "rows.jsonl").write_text("".join(rows), encoding="utf-8")


if __name__ == "__main__":
    write_fixtures(Path(sys.argv[1]))
