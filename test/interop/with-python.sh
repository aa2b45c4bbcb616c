#!/bin/sh
# Runs a command in the Python environment of the interop tests, which is made or refreshed first.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
venv="$(cd "$here/../.." && pwd)/.cache/venv"
if ! cmp -s "$here/requirements.txt" "$venv/requirements.txt"; then
  python3 -m venv "$venv"
  "$venv/bin/pip" install --quiet --disable-pip-version-check -r "$here/requirements.txt"
  cp "$here/requirements.txt" "$venv/"
fi
export PATH="$venv/bin:$PATH" SPARK_LOCAL_IP=127.0.0.1 PYSPARK_PYTHON="$venv/bin/python"
exec "$@"
