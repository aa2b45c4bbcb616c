"""Schemas and rows of generated JSON and CSV, against PySpark's own readers."""

import csv
import json
import random
from datetime import datetime, timedelta

import pytest

WORDS = ["a", "Zoë", "日本", "😀", "x y", 'say "hi"', "1,a", "p;q", "two\nlines", "back\\slash", "{}", "null", "=1"]
ROWS = 60


def moment(chance):
    return datetime(1950, 1, 1) + timedelta(seconds=chance.randrange(4 * 10**9), microseconds=chance.randrange(10**6))


NUMBERS = [
    lambda chance: chance.randrange(-(2**31), 2**31),
    lambda chance: chance.choice([-(2**63), 2**63 - 1, chance.randrange(2**62)]),
    lambda chance: chance.randrange(-(10**24), 10**24),
    lambda chance: chance.randrange(10**39, 10**40),
    lambda chance: chance.uniform(-1000, 1000),
    lambda chance: chance.randrange(10**6) / 100,
    lambda chance: chance.choice([1.5e-9, 2.5e300, float("inf"), -0.0]),
]
SCALARS = [*NUMBERS, lambda chance: chance.random() < 0.5, lambda chance: chance.choice(WORDS), lambda _: None]
TIMES = [
    lambda chance: moment(chance).date().isoformat(),
    lambda chance: moment(chance).isoformat(" ", "seconds"),
    lambda chance: moment(chance).isoformat() + chance.choice(["Z", "+05:30", "-0800"]),
]


def pairs_of(makers):
    """A column for each two kinds of value, which has some of both and some nulls."""
    pairs = [(first, second) for index, first in enumerate(makers) for second in makers[index:]]
    return {f"c{len(pairs) - index}": [*pair, *pair, lambda _: None] for index, pair in enumerate(pairs)}


def json_rows():
    chance = random.Random(1)
    nested = [
        lambda chance: [NUMBERS[0](chance) for _ in range(chance.randrange(3))],
        lambda chance: [[chance.random()], [], None][: chance.randrange(4)],
        lambda chance: {name: NUMBERS[5](chance) for name in chance.sample("bAc_é", 2)},
        lambda chance: [{"k": chance.choice(WORDS), "in": {"n": 1}}, {"other": True}][: chance.randrange(3)],
    ]
    columns = pairs_of([*SCALARS, TIMES[0], TIMES[2], *nested])
    rows = [{name: chance.choice(makers)(chance) for name, makers in columns.items()} for _ in range(ROWS)]
    return [{name: value for name, value in row.items() if value is not None or chance.random() < 0.5} for row in rows]


def write_csv(path, header=True, **dialect):
    chance = random.Random(2)
    columns = [*pairs_of(SCALARS).values(), *pairs_of([*TIMES, NUMBERS[0], SCALARS[-2]]).values()]
    names = ["", "twin", "Twin", *(f"c{index}" for index in range(3, len(columns)))]
    rows = [[chance.choice(makers)(chance) for makers in columns] for _ in range(ROWS)]
    rows = [["Inf" if value == float("inf") else value for value in row] for row in rows]
    with path.open("w", newline="", encoding="utf8") as file:
        csv.writer(file, **dialect).writerows([names, *rows] if header else rows)


@pytest.fixture
def expect_same(spark, cli, tmp_path):
    def expect(path, theirs, *flags):
        cli("records", path, tmp_path / "out", "--quiet", *flags)
        ours = spark.read.parquet(str(tmp_path / "out"))
        assert ours.dtypes == theirs.dtypes
        for mine, other in zip(ours.collect(), theirs.collect(), strict=True):
            assert mine.asDict(True) == other.asDict(True)

    settings = {"spark.sql.session.timeZone": "UTC", "spark.sql.codegen.wholeStage": "false"}
    for name, value in settings.items():
        spark.conf.set(name, value)
    yield expect
    for name in settings:
        spark.conf.unset(name)


def test_json_lines(spark, cli, tmp_path, expect_same):
    path = tmp_path / "in.jsonl"
    path.write_text("".join(f"{json.dumps(row)}\n" for row in json_rows()))
    theirs = spark.read.json(str(path), mode="FAILFAST")
    assert json.loads(cli("schema", path, "--quiet")) == theirs.schema.jsonValue()
    expect_same(path, theirs)


def test_json_array(spark, tmp_path, expect_same):
    path = tmp_path / "in.json"
    path.write_text(json.dumps(json_rows(), ensure_ascii=False, separators=(",", ":")), encoding="utf8")
    expect_same(path, spark.read.json(str(path), multiLine=True, mode="FAILFAST"))


def test_invalid_json_is_kept(spark, tmp_path, expect_same):
    path = tmp_path / "in.jsonl"
    path.write_text('{"a":1,"b":"x"}\n{"a":\n5\n\n[{"a":2},{"b":"y"}]\n{"a":007}\n')
    expect_same(path, spark.read.json(str(path)), "--on-error", "keep")


def test_csv(spark, tmp_path, expect_same):
    path = tmp_path / "in.csv"
    write_csv(path, lineterminator="\n")
    expect_same(path, spark.read.csv(str(path), header=True, inferSchema=True, multiLine=True, escape='"'))


def test_csv_with_other_habits(spark, tmp_path, expect_same):
    path = tmp_path / "in.csv"
    write_csv(path, header=False, delimiter=";", quoting=csv.QUOTE_ALL, lineterminator="\n")
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    theirs = spark.read.csv(str(path), sep=";", inferSchema=True, multiLine=True, escape='"')
    expect_same(path, theirs, "--no-header")
