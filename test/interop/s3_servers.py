"""Starts S3 servers on loopback, with dummy credentials, and with their update checks and telemetry turned off."""

import contextlib
import json
import os
import shutil
import socket
import subprocess
import time
from pathlib import Path

import boto3
import botocore.config
import botocore.exceptions
import pytest
from moto.server import ThreadedMotoServer

PROGRAMS = Path(__file__).parents[2] / ".cache/s3-servers/bin"
START_SECONDS = 90


def free_ports(count):
    with contextlib.ExitStack() as stack:
        sockets = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [each.getsockname()[1] for each in sockets]


def program(name):
    path = shutil.which(name, path=PROGRAMS)
    if not path:
        pytest.skip(f"{name} is not installed; test/interop/install-s3-servers.sh installs it with micromamba")
    return path


def wait_until_writable(endpoint, process, log):
    config = botocore.config.Config(retries={"total_max_attempts": 1}, read_timeout=20)
    client = boto3.client("s3", endpoint_url=endpoint, region_name="us-east-1", config=config)
    deadline = time.monotonic() + START_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        with contextlib.suppress(botocore.exceptions.BotoCoreError, botocore.exceptions.ClientError):
            if not client.list_buckets()["Buckets"]:
                client.create_bucket(Bucket="probe")
            client.put_object(Bucket="probe", Key="probe", Body=b"probe")
            return
        time.sleep(0.2)
    pytest.fail(f"the server did not start:\n{log.read_text()[-3000:]}")


@contextlib.contextmanager
def running(command, variables, folder, port):
    endpoint, log = f"http://127.0.0.1:{port}", folder / "log"
    with log.open("w") as output:
        # Nothing else is inherited, so no proxy and no settings of the user's.
        environment = {"HOME": str(folder), **variables}
        process = subprocess.Popen(command, env=environment, cwd=folder, stdout=output, stderr=output)
    try:
        wait_until_writable(endpoint, process, log)
        yield endpoint
    finally:
        process.kill()
        process.wait()


@contextlib.contextmanager
def moto(_folder):
    server = ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
    server.start()
    yield f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    server.stop()


def minio(folder):
    [port] = free_ports(1)
    variables = {
        "MINIO_ROOT_USER": os.environ["AWS_ACCESS_KEY_ID"],
        "MINIO_ROOT_PASSWORD": os.environ["AWS_SECRET_ACCESS_KEY"],
        "MINIO_UPDATE": "off",
        "MINIO_CALLHOME_ENABLE": "off",
        "MINIO_BROWSER": "off",
        # A built-in key named test-key, of 32 zero bytes, in place of a KMS server.
        "MINIO_KMS_SECRET_KEY": f"test-key:{'A' * 43}=",
    }
    return running([program("minio"), "server", "--address", f"127.0.0.1:{port}", "data"], variables, folder, port)


def seaweedfs(folder):
    credentials = {"accessKey": os.environ["AWS_ACCESS_KEY_ID"], "secretKey": os.environ["AWS_SECRET_ACCESS_KEY"]}
    identity = {"name": "writer", "credentials": [credentials], "actions": ["Admin", "Read", "Write", "List"]}
    (folder / "s3.json").write_text(json.dumps({"identities": [identity]}))
    names = [f"{part}.port{kind}" for part in ("s3", "master", "volume", "filer") for kind in ("", ".grpc")]
    ports = dict(zip(names, free_ports(len(names)), strict=True))
    command = [program("weed"), "server", "-ip=127.0.0.1", "-ip.bind=127.0.0.1", "-master.telemetry=false"]
    command += ["-s3", "-s3.port.iceberg=0", "-s3.config=s3.json", "-dir=.", "-filer.localSocket=filer.sock"]
    # Each bucket takes volumes of its own.
    command += ["-s3.localSocket=s3.sock", "-volume.max=1000", "-master.volumeSizeLimitMB=100"]
    command += [f"-{name}={port}" for name, port in ports.items()]
    return running(command, {}, folder, ports["s3.port"])


SERVERS = {"moto": moto, "minio": minio, "seaweedfs": seaweedfs}
