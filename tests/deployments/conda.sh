#!/bin/sh
# `--sdm conda` without conda's solver: a stand-in for conda makes each environment with pip.
# Snakemake starts from the list in envs/launch.yaml, and jobs run on that in envs/jobs.yaml.
. "$(dirname "$0")/common.sh"

mkdir -p base/bin
cat >base/bin/activate <<'END'
export CONDA_PREFIX="$1"
END
cat >base/bin/conda <<'END'
#!/bin/sh
set -eu
case "$*" in
--version) echo "conda 25.1.0" ;;
"info --json") echo "{\"platform\": \"linux-64\", \"conda_prefix\": \"$(dirname "$0")/..\"}" ;;
"config --get"*) echo '{"get": {"channel_priority": "strict"}}' ;;
"env create"*)
    while [ $# -gt 0 ]; do
        case $1 in --file) file=$2 ;; --prefix) prefix=$2 ;; esac
        shift
    done
    python3 -m venv "$prefix"
    sed -En 's/-(base|minimal)=/=/; /- (python|conda)\W/d; s/^ *- ([a-z-]+)=+/\1==/p' "$file" |
        xargs "$prefix/bin/python" -m pip install --quiet
    ;;
esac
END
chmod +x base/bin/conda
export PATH="$work/base/bin:$PATH"

conda env create --file "$root/envs/launch.yaml" --prefix launch
launch/bin/snakemake --snakefile "$root/Snakefile" --configfile "$root/config/quick.yaml" \
    --directory conda --sdm conda --quiet all
compare_with_local conda
