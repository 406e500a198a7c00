#!/bin/sh
# `fadetree reproduce --quick` in an empty folder, from a wheel and from the last commit's git URL.
. "$(dirname "$0")/common.sh"

(cd "$root" && ./run hatchling build -t wheel -d "$work/dist")
make_venv wheel-venv dist/*.whl
make_venv git-venv "git+file://$root"
for source in wheel git; do
    mkdir $source
    (cd $source && "../$source-venv/bin/fadetree" reproduce --quick --quiet all)
    compare_with_local $source
done
