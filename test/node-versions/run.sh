#!/usr/bin/env bash
# Checks a built project against the oldest Node that it allows, and against the newest long-term lines.
# With --install it only downloads those versions of Node.
set -euo pipefail
cd "$(dirname "$0")/../.."

oldest=$(node -p '`${require("./package.json").engines.node.replace(">=", "")}.0.0`.split(".", 3).join(".")')
export NODE_BINARIES=
for version in "$oldest" 24 26; do
  folder=$PWD/.cache/node-$version
  binary=$folder/node_modules/node/bin/node
  [ -x "$binary" ] || npm install --silent --no-save --no-audit --prefix "$folder" "node@$version"
  NODE_BINARIES+=$binary:
done
[ "${1:-}" != --install ] || exit 0
node --import ./test/support/time-limit.js --test --test-concurrency=2 --test-reporter=spec test/node-versions/{apis,main-paths}.js
