"""From ORC tables of the C++ and the Java writer, every value must be the one that pyarrow reads."""

import orc_tables
import pyarrow
import pyarrow.orc
import pyarrow.parquet
import pytest

CODECS = ["uncompressed", "zlib", "snappy", "lz4", "zstd"]
ZONES = ["UTC", "America/Los_Angeles", "Australia/Lord_Howe", "GMT", "Europe/Amsterdam"]
ROWS = 1200
TABLES = {"convert": orc_tables.changesets, "elements": orc_tables.planet}


def shares(table, count):
    """One run reads a folder of files, each with other settings and rows of its own."""
    return [table.take(list(range(index, table.num_rows, count))) for index in range(count)]


def expect_pyarrows_values(cli, command, folder, out):
    cli(command, folder, out, "--keep-user")
    tables = [pyarrow.orc.read_table(path) for path in sorted(folder.rglob("*.orc"))]
    expected = [row for table in tables for row in table.rename_columns(lower_names(table)).to_pylist()]
    found = pyarrow.parquet.read_table(out).select(lower_names(tables[0])).to_pylist()
    if command == "convert":
        expected = [row | {"tags": row["tags"] or None} for row in expected]
    assert len(found) >= ROWS
    found, expected = (sorted(orc_tables.plain(rows), key=lambda row: row["id"]) for rows in (found, expected))
    for ours, theirs in zip(found, expected, strict=True):
        assert ours == theirs


def lower_names(table):
    return [name.lower() for name in table.column_names]


@pytest.mark.parametrize("command", TABLES)
def test_written_by_pyarrow(cli, command, tmp_path):
    settings = [
        {"compression": codec, "file_version": version, "dictionary_key_size_threshold": dictionary}
        | {"compression_strategy": "compression" if dictionary else "speed", "stripe_size": 1, "batch_size": 700}
        for codec in CODECS
        for version, dictionary in [("0.11", 1), ("0.12", 0), ("0.12", 1)]
    ]
    (tmp_path / "in").mkdir()
    for index, table in enumerate(shares(TABLES[command](6 * ROWS), len(settings))):
        pyarrow.orc.write_table(table, tmp_path / f"in/{index}.orc", **settings[index])
    expect_pyarrows_values(cli, command, tmp_path / "in", tmp_path / "out")


@pytest.mark.parametrize("command", TABLES)
def test_written_by_spark(cli, spark, command, tmp_path):
    zones = spark.sparkContext._jvm.java.util.TimeZone
    own_zone = zones.getDefault()
    try:
        for index, table in enumerate(shares(TABLES[command](2 * ROWS), len(CODECS))):
            pyarrow.parquet.write_table(table, tmp_path / f"{index}.parquet", flavor="spark")
            # The Java writer takes the zone of its machine.
            zones.setDefault(zones.getTimeZone(ZONES[index]))
            frame = spark.read.parquet(str(tmp_path / f"{index}.parquet"))
            frame = frame.select(*(frame[name].alias(name.upper()) for name in reversed(frame.columns)))
            options = {"orc.compress.size": "1024", "orc.write.format": "0.11" if index == 1 else "0.12"}
            frame.write.options(**options).orc(str(tmp_path / f"in/{index}"), compression=CODECS[index])
    finally:
        zones.setDefault(own_zone)
    expect_pyarrows_values(cli, command, tmp_path / "in", tmp_path / "out")


def test_narrower_and_wider_types(cli, tmp_path):
    table = orc_tables.changesets(ROWS)
    kin = {"id": "int32", "comments_count": "int8", "num_changes": "int32", "min_lat": "float", "max_lat": "double"}
    kin |= {"min_lon": pyarrow.decimal128(38, 25), "max_lon": pyarrow.decimal128(18, 12)}
    kin |= {"closed_at": pyarrow.timestamp("ms", "UTC")}
    schema = pyarrow.schema({each.name: kin.get(each.name, each.type) for each in table.schema})
    (tmp_path / "in").mkdir()
    pyarrow.orc.write_table(table.cast(schema), tmp_path / "in/kin.orc")
    expect_pyarrows_values(cli, "convert", tmp_path / "in", tmp_path / "out")
