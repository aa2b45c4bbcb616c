#!/bin/sh
# Runs a command with npm 12 on the path, and with a Node that is new enough for it.
set -eu
folder="$(cd "$(dirname "$0")/../.." && pwd)/.cache/npm-12"
if [ ! -x "$folder/node_modules/.bin/npm" ]; then
  npm install --silent --no-save --no-audit --prefix "$folder" node@24 npm@12
fi
export PATH="$folder/node_modules/.bin:$PATH"
exec "$@"
