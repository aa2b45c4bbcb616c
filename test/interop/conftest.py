import os
import subprocess
from pathlib import Path

import pytest
from pyspark.sql import SparkSession

# Spark runs only briefly, so Java's optimising compiler and its verification of classes cost more time than they save.
os.environ["JAVA_TOOL_OPTIONS"] = (
    "-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=256m -XX:+UseSerialGC "
    "-XX:+UnlockDiagnosticVMOptions -XX:-PrintWarnings -XX:-BytecodeVerificationRemote"
)
# Node would parse the certificates at every start.
os.environ.pop("NODE_EXTRA_CA_CERTS", None)


@pytest.fixture(scope="session")
def project():
    return Path(__file__).parents[2]


@pytest.fixture(scope="session")
def cli(project):
    def run(*arguments):
        command = ["node", project / "bin/osm-changesets.js", *arguments]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout

    return run


@pytest.fixture(scope="session")
def datasets(project, tmp_path_factory):
    folder = tmp_path_factory.mktemp("datasets")
    subprocess.run(["node", project / "test/interop/make-datasets.js", folder], check=True)
    return folder


@pytest.fixture(scope="session")
def spark():
    settings = {"spark.ui.enabled": "false", "spark.driver.host": "127.0.0.1", "spark.sql.shuffle.partitions": "2"}
    with SparkSession.builder.master("local[2]").config(map=settings).getOrCreate() as session:
        yield session
