#!/usr/bin/env bash
# Installs each package that is given, as a user would, and runs the command and the library from that installation.
set -euo pipefail
project=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

for package in "${@:?give a tarball or a git URL}"; do
  cd "$(mktemp -d -p "$scratch")"
  echo '{}' >package.json
  # npm 12 installs from git only if that is allowed.
  npm_config_allow_git=root npm install --silent --no-audit --prefer-offline --omit=optional "$package"
  node "$project/test/package/check-types.js"
  node_modules/.bin/osm-changesets convert "$project/fixtures/sample.osm.bz2" out/ --json | grep '"rows":5000,'
  node_modules/.bin/osm-changesets verify out/
  node_modules/.bin/osm-changesets records "$project/fixtures/books.xml" books/ --row-tag book
  node_modules/.bin/osm-changesets elements "$project/fixtures/map.osm.pbf" map/
  node --input-type=module -e 'import { convert } from "osm-changesets"; await convert(process.argv[1], "by-library")' \
    "$project/fixtures/sample.osm.bz2"
  node_modules/.bin/osm-changesets verify by-library/
  # The AWS SDK is not installed, so this shows that the package has its bundle.
  node --input-type=module -e 'import { convert } from "osm-changesets";
    const { startS3 } = await import(process.argv[2]);
    await convert(process.argv[1], (await startS3()).createBucket().url)' \
    "$project/fixtures/sample.osm.bz2" "$project/test/support/s3-server.js"
done
