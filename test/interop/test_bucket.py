"""Against moto, or against the server on loopback whose port is in S3_TEST_PORT."""

import json
import os
import shlex
import subprocess
import uuid

import boto3
import pyarrow.fs
import pyarrow.parquet
import pytest
from moto.server import ThreadedMotoServer

SAMPLE = "dumps/a b+ç 日本.osm.bz2"


@pytest.fixture(scope="module")
def endpoint():
    if port := os.environ.get("S3_TEST_PORT"):
        yield f"http://127.0.0.1:{int(port)}"
        return
    server = ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
    server.start()
    yield f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    server.stop()


class Bucket:
    def __init__(self, endpoint):
        self.name = f"test-{uuid.uuid4()}"
        self.url = f"s3://{self.name}"
        self.client = boto3.client("s3", endpoint_url=endpoint, region_name="us-east-1")
        self.client.create_bucket(Bucket=self.name)
        self.files = pyarrow.fs.S3FileSystem(endpoint_override=endpoint, region="us-east-1")

    def put(self, key, content):
        self.client.put_object(Bucket=self.name, Key=key, Body=content)

    def table(self, prefix):
        return pyarrow.parquet.read_table(f"{self.name}/{prefix}", filesystem=self.files)

    def leftovers(self):
        keys = [each["Key"] for each in self.client.list_objects_v2(Bucket=self.name)["Contents"]]
        uploads = self.client.list_multipart_uploads(Bucket=self.name).get("Uploads", [])
        return [key for key in keys if "/.osm-changesets/" in key] + [each["Key"] for each in uploads]


@pytest.fixture
def bucket(endpoint, project, monkeypatch, tmp_path):
    monkeypatch.setenv("AWS_ENDPOINT_URL", endpoint)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    made = Bucket(endpoint)
    made.put(SAMPLE, (project / "fixtures/sample.osm.bz2").read_bytes())
    return made


@pytest.fixture(scope="module")
def expected(cli, project, tmp_path_factory):
    folder = tmp_path_factory.mktemp("expected")
    cli("convert", project / "fixtures/sample.osm.bz2", folder)
    return pyarrow.parquet.read_table(folder)


def test_pyarrow_reads_what_took_over_from_a_dead_writer(cli, bucket, expected):
    holder = {"pid": 1, "host": "elsewhere", "command": "sync", "since": "2026-01-01T00:00:00Z", "pidSpace": "x"}
    prefix, out = "my data+ü", f"{bucket.url}/my data+ü"
    bucket.put(f"{prefix}/.osm-changesets/lease.json", json.dumps({"holder": holder, "token": "a", "serial": 1}))
    with pytest.raises(subprocess.CalledProcessError) as refusal:
        cli("convert", f"{bucket.url}/dumps/*.bz2", out)
    assert refusal.value.returncode == 75

    bucket.put(f"{prefix}/.osm-changesets/lease.json", json.dumps({"token": "a", "serial": 2}))
    bucket.put(f"{prefix}/.osm-changesets/stage/a.tmp", "left")
    bucket.client.create_multipart_upload(Bucket=bucket.name, Key=f"{prefix}/.osm-changesets/stage/b.tmp")
    cli("convert", f"{bucket.url}/dumps/*.bz2", out)
    assert bucket.table(prefix).equals(expected)
    assert bucket.leftovers() == []
    cli("verify", out)
    assert cli("query", out, "select count(*) as n from changesets") == f"n\n{expected.num_rows}\n"


def test_a_file_of_several_parts(cli, bucket, tmp_path):
    texts = [os.urandom(5000).hex() for _ in range(2000)]
    source = tmp_path / "in.xml"
    source.write_text(f"<rows>{''.join(f'<row><text>x{text}</text></row>' for text in texts)}</rows>")
    cli("records", source, f"{bucket.url}/out", "--row-tag", "row", "--compression", "none")
    assert bucket.client.head_object(Bucket=bucket.name, Key="out/part-0.parquet")["ContentLength"] > 16 * 2**20
    assert bucket.table("out")["text"].to_pylist() == [f"x{text}" for text in texts]
    assert bucket.leftovers() == []


def test_the_spark_job_needs_no_shared_file_system(bucket, expected, project, tmp_path):
    settings = ["spark.ui.enabled=false", "spark.driver.host=127.0.0.1", "spark.driver.bindAddress=127.0.0.1"]
    submit = ["spark-submit", "--master", "local-cluster[2,1,1024]", *(f"--conf={each}" for each in settings)]
    # Each start of the command gets an empty folder to work in, which is gone afterwards.
    alone = 'own=$(mktemp -d) && cd "$own" && TMPDIR=$own "$@" && rmdir "$own"'
    program = shlex.join(["sh", "-c", alone, "sh", "node", str(project / "bin/osm-changesets.js")])
    job = ["--shards", "2", "--program", program, "convert", f"{bucket.url}/{SAMPLE}", f"{bucket.url}/out"]
    subprocess.run([*submit, project / "spark/convert.py", *job], cwd=tmp_path, check=True, timeout=300)
    assert bucket.table("out").equals(expected)
    assert bucket.leftovers() == []


def test_a_report_is_served_as_a_page(cli, bucket):
    cli("convert", f"{bucket.url}/dumps/*.bz2", f"{bucket.url}/out")
    cli("report", f"{bucket.url}/out", "--output", f"{bucket.url}/site/index.html")
    page = bucket.client.head_object(Bucket=bucket.name, Key="site/index.html")
    assert page["ContentType"] == "text/html; charset=utf-8"
