"""Against moto, MinIO and SeaweedFS, or against the server on loopback whose port is in S3_TEST_PORT."""

import contextlib
import json
import os
import shlex
import signal
import subprocess
import uuid

import boto3
import pyarrow.fs
import pyarrow.parquet
import pytest
from gate import Gate
from s3_servers import SERVERS

SAMPLE = "dumps/a b+ç 日本.osm.bz2"
IDS = {"old": [1, 2], "new": [3, 4], "successor": [5, 6, 7]}
# What each server can encrypt with, as the tests start it.
ENCRYPTION = {"moto": "aws:kms", "minio": "aws:kms", "seaweedfs": "AES256"}


@pytest.fixture(scope="module", params=["other"] if "S3_TEST_PORT" in os.environ else list(SERVERS))
def server(request):
    return request.param


@pytest.fixture(scope="module")
def endpoint(server, tmp_path_factory):
    if server == "other":
        yield f"http://127.0.0.1:{int(os.environ['S3_TEST_PORT'])}"
        return
    with SERVERS[server](tmp_path_factory.mktemp(server)) as address:
        yield address


class Bucket:
    def __init__(self, endpoint, **settings):
        self.name = f"test-{uuid.uuid4()}"
        self.url = f"s3://{self.name}"
        self.client = boto3.client("s3", endpoint_url=endpoint, region_name="us-east-1")
        self.client.create_bucket(Bucket=self.name, **settings)
        self.files = pyarrow.fs.S3FileSystem(endpoint_override=endpoint, region="us-east-1")

    def put(self, key, content):
        self.client.put_object(Bucket=self.name, Key=key, Body=content)

    def table(self, prefix):
        return pyarrow.parquet.read_table(f"{self.name}/{prefix}", filesystem=self.files)

    def ids(self, prefix):
        return sorted(self.table(prefix)["id"].to_pylist())

    def encryptions(self, prefix):
        keys = [each["Key"] for each in self.client.list_objects_v2(Bucket=self.name, Prefix=prefix)["Contents"]]
        heads = [self.client.head_object(Bucket=self.name, Key=key) for key in keys]
        return {head.get("ServerSideEncryption") for head in heads if head["ContentLength"] > 0}

    def give_up_lease(self, prefix):
        """Frees the lease and keeps its journal, as two minutes of silence would."""
        key = f"{prefix}/.osm-changesets/lease.json"
        lease = json.load(self.client.get_object(Bucket=self.name, Key=key)["Body"])
        del lease["holder"]
        self.put(key, json.dumps({**lease, "token": "lapsed"}))

    def leftovers(self):
        keys = [each["Key"] for each in self.client.list_objects_v2(Bucket=self.name)["Contents"]]
        uploads = self.client.list_multipart_uploads(Bucket=self.name).get("Uploads", [])
        return [key for key in keys if "/.osm-changesets/" in key and not key.endswith("/lease.json")] + [
            each["Key"] for each in uploads
        ]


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


def test_no_retry_is_needed(cli, bucket, expected):
    """MinIO closes the connection after the 412 with which a writer checks the server's conditional writes."""
    cli("convert", f"{bucket.url}/{SAMPLE}", f"{bucket.url}/out", "--retries", "0")
    assert bucket.table("out").equals(expected)


@pytest.mark.parametrize("is_encrypted", [False, True])
def test_a_file_of_several_parts(cli, bucket, server, tmp_path, is_encrypted):
    mode = ENCRYPTION.get(server) if is_encrypted else None
    flags = {None: [], "AES256": ["--sse"], "aws:kms": ["--sse-kms-key-id", "test-key"]}[mode]
    texts = [os.urandom(5000).hex() for _ in range(2000)]
    source = tmp_path / "in.xml"
    source.write_text(f"<rows>{''.join(f'<row><text>x{text}</text></row>' for text in texts)}</rows>")
    cli("records", source, f"{bucket.url}/out", "--row-tag", "row", "--compression", "none", *flags)
    assert bucket.client.head_object(Bucket=bucket.name, Key="out/part-0.parquet")["ContentLength"] > 16 * 2**20
    assert bucket.table("out")["text"].to_pylist() == [f"x{text}" for text in texts]
    assert bucket.encryptions("out/") == {mode}
    assert bucket.leftovers() == []


def test_the_spark_job_needs_no_shared_file_system(bucket, expected, project, server, tmp_path):
    if server in ("minio", "seaweedfs"):
        pytest.skip("Spark takes long to start, and adds no request of its own")
    settings = ["spark.ui.enabled=false", "spark.driver.host=127.0.0.1", "spark.driver.bindAddress=127.0.0.1"]
    submit = ["spark-submit", "--master", "local-cluster[2,1,1024]", *(f"--conf={each}" for each in settings)]
    # Each start of the command gets an empty folder to work in, which is gone afterwards.
    alone = 'own=$(mktemp -d) && cd "$own" && TMPDIR=$own "$@" && rmdir "$own"'
    program = shlex.join(["sh", "-c", alone, "sh", "node", str(project / "bin/osm-changesets.js")])
    job = ["--shards", "2", "--program", program, "convert", f"{bucket.url}/{SAMPLE}", f"{bucket.url}/out", "--sse"]
    subprocess.run([*submit, project / "spark/convert.py", *job], cwd=tmp_path, check=True, timeout=300)
    assert server == "other" or bucket.encryptions("out/") == {"AES256"}
    assert bucket.table("out").equals(expected)
    assert bucket.leftovers() == []


def test_a_report_is_served_as_a_page(cli, bucket):
    cli("convert", f"{bucket.url}/dumps/*.bz2", f"{bucket.url}/out")
    cli("report", f"{bucket.url}/out", "--output", f"{bucket.url}/site/index.html")
    page = bucket.client.head_object(Bucket=bucket.name, Key="site/index.html")
    assert page["ContentType"] == "text/html; charset=utf-8"


def is_copy_of(name):
    return lambda request: "x-amz-copy-source" in request.headers and name in request.path


def is_journal(request):
    return request.path.endswith("/lease.json") and b'"journal"' in request.body


# The writer is stopped when it sends the first such request, before the server sees it.
MOMENTS = {
    "before the commit": is_journal,
    "at the first move": is_copy_of(".parquet"),
    "at the move of the manifest": is_copy_of("_manifest.json"),
}


@pytest.fixture
def inputs(tmp_path):
    """Three dumps by name. Their datasets have files of the same names, and different ids."""

    def dump(name, ids):
        rows = "".join(f'<changeset id="{id}" created_at="{2010 + id % 2}-06-01T00:00:00Z"/>' for id in ids)
        path = tmp_path / f"{name}.osm"
        path.write_text(f"<osm>{rows}</osm>")
        return path

    return {name: dump(name, ids) for name, ids in IDS.items()}


@pytest.fixture
def stopped_writer(bucket, cli, endpoint, inputs, project):
    """Makes the old dataset, then starts to replace it, and returns when that run has reached the given moment."""
    cli("convert", inputs["old"], f"{bucket.url}/out")
    with contextlib.ExitStack() as stack:

        def start(moment):
            gate = stack.enter_context(Gate(endpoint, MOMENTS[moment]))
            command = ["node", project / "bin/osm-changesets.js", "convert", inputs["new"], f"{bucket.url}/out"]
            writer = stack.enter_context(subprocess.Popen(command, env={**os.environ, "AWS_ENDPOINT_URL": gate.url}))
            stack.callback(writer.kill)
            assert gate.is_reached.wait(60)
            return writer, gate

        yield start


def test_a_kill_during_a_commit(cli, bucket, inputs, stopped_writer):
    writer, _ = stopped_writer("at the move of the manifest")
    writer.kill()
    writer.wait()
    cli("verify", f"{bucket.url}/out")
    assert bucket.ids("out") == IDS["new"]
    assert bucket.leftovers() == []
    cli("convert", inputs["successor"], f"{bucket.url}/out")
    assert bucket.ids("out") == IDS["successor"]


@pytest.mark.parametrize("moment", ["before the commit", "at the first move"])
def test_a_suspended_writer_does_not_damage_its_successors_dataset(cli, bucket, inputs, stopped_writer, moment):
    writer, gate = stopped_writer(moment)
    writer.send_signal(signal.SIGSTOP)
    bucket.give_up_lease("out")
    cli("convert", inputs["successor"], f"{bucket.url}/out")
    gate.open()
    writer.send_signal(signal.SIGCONT)
    assert writer.wait(60) == 75
    cli("verify", f"{bucket.url}/out")
    assert bucket.ids("out") == IDS["successor"]


def test_a_bucket_with_object_lock(cli, endpoint, expected, project, server, monkeypatch):
    if server != "minio":
        pytest.skip("one real server is enough")
    monkeypatch.setenv("AWS_ENDPOINT_URL", endpoint)
    bucket = Bucket(endpoint, ObjectLockEnabledForBucket=True)
    lock = {"ObjectLockEnabled": "Enabled", "Rule": {"DefaultRetention": {"Mode": "GOVERNANCE", "Days": 1}}}
    bucket.client.put_object_lock_configuration(Bucket=bucket.name, ObjectLockConfiguration=lock)
    for _ in range(2):
        cli("convert", project / "fixtures/sample.osm.bz2", f"{bucket.url}/out")
    assert bucket.table("out").equals(expected)
