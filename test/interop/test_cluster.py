import shlex
import subprocess

import pyarrow.parquet

# Starts the real command, except that shard 1 fails the first time.
FLAKY = """#!/bin/sh
echo "$@" >> "$0.log"
case "$*" in *"--shard 1/"*) mkdir "$0.failed" 2>/dev/null && exit 1;; esac
exec {command} "$@"
"""


def test_the_job_rides_out_a_failed_task(cli, project, tmp_path):
    program = tmp_path / "flaky"
    program.write_text(FLAKY.format(command=shlex.join(["node", str(project / "bin/osm-changesets.js")])))
    program.chmod(0o755)
    sample = project / "fixtures/sample.osm.bz2"
    settings = ["spark.ui.enabled=false", "spark.driver.host=127.0.0.1", "spark.driver.bindAddress=127.0.0.1"]
    # Two threads, and two attempts for each task. The bucket tests run the job with separate executors.
    submit = ["spark-submit", "--master", "local[2,2]", *(f"--conf={each}" for each in settings)]
    job = [project / "spark/convert.py", "--shards", "3", "--program", program, "convert", sample, "out", "--keep-user"]
    subprocess.run([*submit, *job], cwd=tmp_path, check=True, timeout=300)

    calls = (tmp_path / "flaky.log").read_text().splitlines()
    assert sorted(call.split()[-1] for call in calls[:-1]) == ["0/3", "1/3", "1/3", "2/3"]
    assert calls[-1].startswith("merge-shards")
    cli("convert", sample, tmp_path / "whole", "--keep-user")
    cli("verify", tmp_path / "out")
    assert pyarrow.parquet.read_table(tmp_path / "out").equals(pyarrow.parquet.read_table(tmp_path / "whole"))
