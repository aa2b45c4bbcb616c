"""PySpark on JSON and CSV, with inference, as the benchmark's peer.

spark_text_peer.py jsonl|json|csv INPUT FOLDER
"""

import sys

from pyspark.sql import SparkSession

if __name__ == "__main__":
    layout, path, folder = sys.argv[1:]
    with SparkSession.builder.config("spark.sql.session.timeZone", "UTC").getOrCreate() as spark:
        if layout == "csv":
            table = spark.read.csv(path, header=True, inferSchema=True, multiLine=True, escape='"', mode="FAILFAST")
        else:
            table = spark.read.json(path, multiLine=layout == "json", mode="FAILFAST")
        table.write.parquet(folder, "overwrite", compression="zstd")
