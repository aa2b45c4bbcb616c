"""Makes ORC tables for the benchmark, and converts them as its peers.

orc_peer.py make DATASET FILE COPIES
orc_peer.py spark FILE FOLDER
orc_peer.py pyarrow FILE FOLDER
"""

# pyarrow declares no types.
# mypy: ignore-errors
import sys
from collections.abc import Iterator
from pathlib import Path

import pyarrow
import pyarrow.compute
import pyarrow.dataset
import pyarrow.orc
import pyarrow.parquet

TAG_COLUMNS = ["created_by", "source", "locale", "bot", "review_requested", "hashtags"]
ATTRIBUTES = ["id", "created_at", "closed_at", "open", "uid", "min_lat", "min_lon", "max_lat", "max_lon"]
COUNTS = ["num_changes", "comments_count"]
# Above every generated id.
ID_STEP = 1_000_000_000


def is_coordinate(name: str) -> bool:
    return name.endswith(("lat", "lon"))


def as_osm2orc(table: pyarrow.Table) -> pyarrow.Table:
    columns = {name: table[name] for name in table.column_names if name not in TAG_COLUMNS}
    for name, values in columns.items():
        if is_coordinate(name):
            columns[name] = values.cast(pyarrow.decimal128(9 if name.endswith("lat") else 10, 7))
        elif pyarrow.types.is_timestamp(values.type):
            columns[name] = values.cast(pyarrow.timestamp("ms"))
        elif name in COUNTS:
            columns[name] = values.cast(pyarrow.int64())
    return pyarrow.table(columns)


def shifted(table: pyarrow.Table, step: int) -> pyarrow.Table:
    table = table.set_column(0, "id", pyarrow.compute.add(table["id"], step))
    if "nds" not in table.column_names:
        return table
    nds = table["nds"].combine_chunks()
    refs = pyarrow.StructArray.from_arrays([pyarrow.compute.add(nds.values.field("ref"), step)], ["ref"])
    return table.set_column(table.column_names.index("nds"), "nds", pyarrow.ListArray.from_arrays(nds.offsets, refs))


def parts_of(dataset: Path) -> Iterator[pyarrow.Table]:
    if not (dataset / "type=node").exists():
        yield pyarrow.parquet.read_table(dataset)
        return
    for kind in ["node", "way", "relation"]:
        table = pyarrow.parquet.read_table(dataset / f"type={kind}")
        yield table.add_column(1, "type", pyarrow.repeat(kind, table.num_rows))


def make(dataset: str, path: str, copies: str) -> None:
    """With osm2orc's settings. Each copy of the rows has ids of its own."""
    settings = {"compression_block_size": 256 << 10, "stripe_size": 64 << 20, "dictionary_key_size_threshold": 0.8}
    with pyarrow.orc.ORCWriter(path, compression="zlib", **settings) as writer:
        for table in map(as_osm2orc, parts_of(Path(dataset))):
            for copy in range(int(copies)):
                writer.write(shifted(table, copy * ID_STEP))


def by_spark(path: str, folder: str) -> None:
    # Only here, so that pyarrow's time does not include loading it.
    from pyspark.sql import SparkSession, functions

    with SparkSession.builder.config("spark.sql.session.timeZone", "UTC").getOrCreate() as spark:
        table = spark.read.orc(path).drop("user")
        table = table.withColumns({name: table[name].cast("double") for name in table.columns if is_coordinate(name)})
        if "type" not in table.columns:
            table = table.select(
                *ATTRIBUTES,
                *(table[name].cast("int") for name in COUNTS),
                functions.when(functions.size("tags") > 0, table["tags"]).alias("tags"),
                *(table["tags"][name].alias(name) for name in TAG_COLUMNS),
                functions.year("created_at").alias("opened_year"),
            )
        partition = "type" if "type" in table.columns else "opened_year"
        table.write.partitionBy(partition).parquet(folder, "overwrite", compression="zstd")


def by_pyarrow(path: str, folder: str) -> None:
    pyarrow.set_cpu_count(2)
    source = pyarrow.dataset.dataset(path, format="orc")
    field = pyarrow.dataset.field
    names = [name for name in source.schema.names if name != "user"]
    columns = {name: field(name).cast("double") if is_coordinate(name) else field(name) for name in names}
    if "type" not in names:
        columns |= {name: pyarrow.compute.map_lookup(field("tags"), name, "last") for name in TAG_COLUMNS}
        columns["opened_year"] = pyarrow.compute.year(field("created_at"))
    pyarrow.dataset.write_dataset(
        source.scanner(columns=columns),
        folder,
        format="parquet",
        file_options=pyarrow.dataset.ParquetFileFormat().make_write_options(compression="zstd"),
        partitioning=["type" if "type" in names else "opened_year"],
        partitioning_flavor="hive",
        existing_data_behavior="delete_matching",
    )


if __name__ == "__main__":
    recipe, *arguments = sys.argv[1:]
    if recipe == "make":
        make(*arguments)
    else:
        (by_spark if recipe == "spark" else by_pyarrow)(*arguments)
