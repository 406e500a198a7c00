# shellcheck shell=sh
# Shared by the scripts here. Each runs the quick study in its own way, in a temporary folder.
set -eu
root=$(CDPATH='' cd -- "$(dirname -- "$0")/../.." && pwd)
work=$(mktemp -d)
cd "$work"

# Takes the exit status. The folder is kept after a failure.
clean_up() {
    if [ "$1" -eq 0 ]; then rm -rf "$work"; else echo "Failed. The files are in $work" >&2; fi
}
trap 'clean_up $?' EXIT

# A virtual environment in the folder $1, with these packages at the pinned versions.
make_venv() {
    python3 -m venv "$1"
    python="$1/bin/python"
    shift
    "$python" -m pip install --quiet --constraint "$root/envs/requirements.txt" "$@"
}

# Fails unless the tables in the folder $1 are, byte for byte, those of a plain local run.
compare_with_local() {
    [ -d local ] || "$root/run" fadetree reproduce --quick --directory local --quiet all
    for table in claims.md paper/summary.csv paper/runs.csv paper/forecast.csv \
        slow_fading/summary.csv slow_fading/runs.csv slow_fading/forecast.csv; do
        cmp "local/results/quick/$table" "$1/results/quick/$table"
    done
    echo "The tables in $1 equal the local ones."
}
