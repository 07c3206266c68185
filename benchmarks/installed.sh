#!/usr/bin/env bash
# Installs the committed code outside the checkout and runs the demo: installed.sh [wheel] [git]
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
uv=$root/.venv/bin/uv
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

for way in ${@:-wheel git}; do
    source="git+file://$root"
    if [ "$way" = wheel ]; then
        git clone --quiet "$root" clone
        "$uv" build --quiet --wheel clone --out-dir dist
        rm -rf clone
        source=$(echo dist/*.whl)
    fi
    "$uv" venv --quiet --python "$root/.venv/bin/python" "$way"
    "$uv" pip install --quiet --compile-bytecode --python "$way/bin/python" "$source"
    "$way/bin/mrpop" demo --out "demo-$way"
    test -s "demo-$way/release/report.pdf"
done
