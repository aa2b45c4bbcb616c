"""Other people's readers must see the same values and types."""

import json
from datetime import UTC, date, datetime
from decimal import Decimal

import geopandas
import pandas
import polars
import pyarrow
import pyarrow.parquet
import pytest
import shapely
from pyspark.sql.types import StructType

NAMES = ["default", "snappy", "discussions", "geometry", "updated"]
SINCE = datetime(2021, 6, 1, tzinfo=UTC)

# Each filter as pyarrow takes it, in SQL, and in Python. Readers answer these from the statistics where they can.
FILTERS = [
    (("id", "=", 2100), "id = 2100", lambda row: row["id"] == 2100),
    (
        ("created_at", ">=", SINCE),
        "created_at >= timestamp '2021-06-01 00:00:00Z'",
        lambda row: row["created_at"] >= millis(SINCE),
    ),
    (("min_lat", "<", -44.0), "min_lat < -44", lambda row: (row["min_lat"] or 0) < -44),
    (("comments_count", ">=", 50), "comments_count >= 50", lambda row: row["comments_count"] >= 50),
    (("source", ">", "z"), "source > 'z'", lambda row: (row["source"] or "") > "z"),
    (("bot", "=", "yes"), "bot = 'yes'", lambda row: row["bot"] == "yes"),
    (("open", "=", False), "not open", lambda row: not row["open"]),
]


def millis(time):
    return round(time.timestamp() * 1000)


def plain(value):
    if isinstance(value, datetime):
        return millis(value)
    if isinstance(value, dict):
        return {key: plain(inner) for key, inner in value.items()}
    return [plain(inner) for inner in value] if isinstance(value, list) else value


def expected_rows(datasets, name):
    return json.loads((datasets / f"{name}.json").read_text())


def assert_rows(rows, expected):
    rows = sorted(map(plain, rows), key=lambda row: row["id"])
    for row in rows:
        assert row.pop("opened_year") == datetime.fromtimestamp(row["created_at"] / 1000, UTC).year
        row.pop("geometry", None)
        row.pop("bbox", None)
        if isinstance(row["tags"], list):
            row["tags"] = dict(tuple(pair.values()) if isinstance(pair, dict) else pair for pair in row["tags"])
    assert rows == expected


def assert_filters(ids_for, expected):
    for arrow_filter, sql, test in FILTERS:
        assert sorted(ids_for(arrow_filter, sql)) == [row["id"] for row in expected if test(row)], sql


def test_every_filter_selects_something(datasets):
    assert all(any(map(test, expected_rows(datasets, "updated"))) for _, _, test in FILTERS)


@pytest.mark.parametrize("name", NAMES)
def test_pyarrow(datasets, name):
    table = pyarrow.parquet.read_table(datasets / name)
    table.validate(full=True)
    types = [table.schema.field(column).type for column in ["id", "created_at", "min_lat", "num_changes", "bot"]]
    assert types == [
        pyarrow.int64(),
        pyarrow.timestamp("ms", "UTC"),
        pyarrow.float64(),
        pyarrow.int32(),
        pyarrow.string(),
    ]
    assert pyarrow.types.is_map(table.schema.field("tags").type)
    assert_rows(table.to_pylist(), expected_rows(datasets, name))
    assert_filters(
        lambda each, _: pandas.read_parquet(datasets / name, filters=[each])["id"], expected_rows(datasets, name)
    )


@pytest.mark.parametrize("name", NAMES)
def test_polars(datasets, name):
    frame = polars.scan_parquet(datasets / name / "**/part-*.parquet", hive_partitioning=True)
    schema = frame.collect_schema()
    assert [schema["id"], schema["closed_at"], schema["open"]] == [
        polars.Int64,
        polars.Datetime("ms", "UTC"),
        polars.Boolean,
    ]
    assert_rows(frame.collect().to_dicts(), expected_rows(datasets, name))

    def ids_for(arrow_filter, _):
        column, operator, value = arrow_filter
        method = {"=": "eq", ">=": "ge", "<": "lt", ">": "gt"}[operator]
        return frame.filter(getattr(polars.col(column), method)(value)).collect()["id"]

    assert_filters(ids_for, expected_rows(datasets, name))


@pytest.mark.parametrize("name", NAMES)
def test_spark(spark, cli, datasets, name):
    frame = spark.read.parquet(str(datasets / name))
    types = dict(frame.dtypes)
    assert [types["tags"], types["created_at"], types["opened_year"]] == ["map<string,string>", "timestamp", "int"]
    assert StructType.fromJson(json.loads(cli("schema", datasets / name))).simpleString() == frame.schema.simpleString()
    assert_rows([row.asDict(recursive=True) for row in frame.collect()], expected_rows(datasets, name))
    assert_filters(
        lambda _, sql: [row.id for row in frame.where(sql).select("id").collect()], expected_rows(datasets, name)
    )


@pytest.mark.parametrize("name", ["geometry", "updated"])
def test_geopandas(datasets, name):
    frame = geopandas.read_parquet(datasets / name).sort_values("id")
    assert frame.crs.to_string() == "OGC:CRS84"
    rows = expected_rows(datasets, name)
    boxes = [[row[side] for side in ["min_lon", "min_lat", "max_lon", "max_lat"]] for row in rows]
    assert [[None] * 4 if shape is None else list(shape.bounds) for shape in frame.geometry] == boxes
    assert frame.geometry.dropna().is_valid.all()
    area = shapely.box(-11, 35, 32, 71)
    inside = [
        row["id"]
        for row, box in zip(rows, boxes, strict=True)
        if box[0] is not None and shapely.box(*box).envelope.intersects(area)
    ]
    assert sorted(geopandas.read_parquet(datasets / name, bbox=area.bounds)["id"]) == inside != []


def test_geopandas_filters_a_query_result(cli, datasets, tmp_path):
    result, area = tmp_path / "result.parquet", (-11, 35, 32, 71)
    cli("query", datasets / "geometry", "from changesets", "--output", result)
    expected = geopandas.read_parquet(datasets / "geometry", bbox=area)
    assert sorted(geopandas.read_parquet(result, bbox=area)["id"]) == sorted(expected["id"]) != []


def test_elements(spark, datasets):
    ways = spark.read.parquet(str(datasets / "elements")).where("type = 'way'").orderBy("id").collect()
    assert [(way.tags, [node.ref for node in way.nds]) for way in ways] == [
        ({"highway": "path"}, [12_000_000_000, 1, -1]),
        ({}, [1, 404]),
    ]
    assert geopandas.read_parquet(datasets / "elements/type=way").geometry[0].coords[1] == (9.5, 47.1)


def test_records_infer_as_spark_does(spark, cli, project, tmp_path):
    books = project / "fixtures/books.xml"
    theirs = spark.read.format("xml").option("rowTag", "book").load(str(books))
    assert StructType.fromJson(json.loads(cli("schema", books, "--row-tag", "book"))) == theirs.schema
    cli("records", books, tmp_path, "--row-tag", "book")
    assert spark.read.parquet(str(tmp_path)).collect() == theirs.collect()


def test_records_take_sparks_schema(spark, cli, tmp_path):
    ddl = "b byte, s short, f float, d decimal(5,2), e decimal(38,0), day date, m map<string,int>, k string"
    schema = spark.createDataFrame([], ddl).schema
    (tmp_path / "schema.json").write_text(schema.json())
    values = "<b>-1</b><s>2</s><f>0.5</f><d>-1.25</d><e>1e37</e><day>2020-02-29</day><m><x>1</x></m><k>a/b:c</k>"
    (tmp_path / "in.xml").write_text(f"<r>{values}</r>")
    flags = ["--row-tag", "r", "--schema", tmp_path / "schema.json", "--partition-by", "k"]
    cli("records", tmp_path / "in.xml", tmp_path / "out", *flags)
    frame = spark.read.parquet(str(tmp_path / "out"))
    expected = [-1, 2, 0.5, Decimal("-1.25"), Decimal(10) ** 37, date(2020, 2, 29), {"x": 1}, "a/b:c"]
    assert (frame.schema, list(frame.first())) == (schema, expected)
    assert list(pyarrow.parquet.read_table(tmp_path / "out").to_pylist()[0].values())[:6] == expected[:6]
