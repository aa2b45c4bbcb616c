"""Run `osm-changesets convert` or `elements` on a Spark cluster: one shard per task, then the merge.

    spark-submit spark/convert.py --shards 200 elements /data/planet.osm.pbf /data/map --keep-user

Every executor and the driver need the command. With s3:// for input and output they need no shared
file system; paths must be the same on all.
"""

import argparse
import os
import shlex
import subprocess
import sys
from collections.abc import Sequence

from pyspark.sql import SparkSession


def parse_arguments(argv: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--shards", type=int, help="default: Spark's default parallelism")
    parser.add_argument("--program", default="osm-changesets", help="how to start the command (default: %(default)s)")
    parser.add_argument("command", choices=["convert", "elements"])
    parser.add_argument("input", help="a path, or an http(s), s3 or webhdfs URL")
    parser.add_argument("folder", help="a path or an s3 URL")
    parser.add_argument("flags", nargs=argparse.REMAINDER, help="passed to each shard")
    arguments = parser.parse_args(argv)
    if arguments.shards is not None and arguments.shards < 1:
        parser.error("--shards must be 1 or more")
    return arguments


def encryption_flags(flags: Sequence[str]) -> list[str]:
    """The merge writes the dataset's files, so it must ask for the same encryption as the shards."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--sse", nargs="?", const="AES256")
    parser.add_argument("--sse-kms-key-id")
    given, _ = parser.parse_known_args(flags)
    return [f"--{name.replace('_', '-')}={value}" for name, value in vars(given).items() if value is not None]


def absolute(location: str) -> str:
    """Executors have working folders of their own."""
    return location if "://" in location else os.path.abspath(location)


def shard_flags(flags: Sequence[str]) -> list[str]:
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--area", action="append", default=[])
    given, others = parser.parse_known_args(flags)
    return [*others, *(f"--area={absolute(each)}" for each in given.area)]


def run_shard(command: Sequence[str], index: int, count: int) -> None:
    """Raise on failure, so that Spark retries the task. A shard that runs twice does no harm."""
    result = subprocess.run([*command, "--shard", f"{index}/{count}"], stderr=subprocess.PIPE, text=True, check=False)
    if result.returncode != 0:
        raise RuntimeError(f"shard {index}/{count} exited with code {result.returncode}: {result.stderr}")


def main(argv: Sequence[str]) -> int:
    arguments = parse_arguments(argv)
    program = shlex.split(arguments.program)
    source, folder = absolute(arguments.input), absolute(arguments.folder)
    flags = shard_flags(arguments.flags)

    with SparkSession.builder.appName(f"osm-changesets {arguments.command}").getOrCreate() as spark:
        context = spark.sparkContext
        count = arguments.shards or context.defaultParallelism
        threads = context.getConf().get("spark.task.cpus", "1")
        command = [*program, arguments.command, source, folder, "--quiet", "--threads", threads, *flags]
        context.parallelize(range(count), count).foreach(lambda index: run_shard(command, index, count))
    merge = [*program, "merge-shards", folder, *encryption_flags(arguments.flags)]
    return subprocess.run(merge, check=False).returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
