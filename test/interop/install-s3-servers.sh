#!/bin/sh
# Installs MinIO and SeaweedFS for the bucket tests. These releases have the faults that the tests are about.
set -eu
prefix="$(cd "$(dirname "$0")/../.." && pwd)/.cache/s3-servers"
if [ -x "$prefix/bin/minio" ] && [ -x "$prefix/bin/weed" ]; then
  exit 0
elif command -v micromamba >/dev/null; then
  micromamba create --yes --quiet --prefix "$prefix" -c conda-forge minio-server=2025.01.20 seaweedfs=4.18
else
  echo "notice: micromamba is not installed, so the tests on MinIO and SeaweedFS will be skipped" >&2
fi
