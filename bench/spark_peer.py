"""The usual PySpark recipes, as the benchmark's peers.

spark_peer.py changesets INPUT FOLDER
spark_peer.py records INPUT FOLDER ROW_TAG SCHEMA_FILE
"""

import json
import sys
from pathlib import Path

from pyspark.sql import DataFrame, SparkSession, functions
from pyspark.sql.types import StructType

ATTRIBUTES = {
    "id": "long",
    "created_at": "timestamp",
    "closed_at": "timestamp",
    "open": "boolean",
    "uid": "long",
    "min_lat": "double",
    "min_lon": "double",
    "max_lat": "double",
    "max_lon": "double",
    "num_changes": "int",
    "comments_count": "int",
}
TAG_COLUMNS = ["created_by", "source", "locale", "bot", "review_requested", "hashtags"]


def read_xml(spark: SparkSession, path: str, row_tag: str, schema: StructType | str) -> DataFrame:
    # Spark 4 trims values by default, which would change them.
    options = {"rowTag": row_tag, "mode": "FAILFAST", "ignoreSurroundingSpaces": "false"}
    return spark.read.format("xml").options(**options).schema(schema).load(path)


def changesets(spark: SparkSession, path: str, folder: str) -> None:
    columns = [f"_{name} {kind}" for name, kind in ATTRIBUTES.items()]
    records = read_xml(spark, path, "changeset", ", ".join([*columns, "tag array<struct<_k: string, _v: string>>"]))
    table = (
        records.select(
            *(functions.col(f"_{name}").alias(name) for name in ATTRIBUTES),
            functions.map_from_entries("tag").alias("tags"),
        )
        .withColumns({name: functions.col("tags")[name] for name in TAG_COLUMNS})
        .withColumn("opened_year", functions.year("created_at"))
    )
    table.repartition("opened_year").write.partitionBy("opened_year").parquet(folder, "overwrite", compression="zstd")


def records(spark: SparkSession, path: str, folder: str, row_tag: str, schema_file: str) -> None:
    schema = StructType.fromJson(json.loads(Path(schema_file).read_text()))
    read_xml(spark, path, row_tag, schema).write.parquet(folder, "overwrite", compression="zstd")


if __name__ == "__main__":
    recipe, *arguments = sys.argv[1:]
    with SparkSession.builder.config("spark.sql.session.timeZone", "UTC").getOrCreate() as session:
        if recipe == "changesets":
            changesets(session, *arguments)
        else:
            records(session, *arguments)
