# Snakemake reads this by itself. It would put these values above those of a --profile, so each
# is given only where no such profile has it.
__use_yte__: true
__definitions__:
  - |
    import argparse, os, yaml
    from snakemake.cli import get_profile_dir
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--profile", action="append")
    names = parser.parse_known_args()[0].profile or [os.environ.get("SNAKEMAKE_PROFILE", "none")]
    theirs = set()
    for _, file in filter(None, map(get_profile_dir, names)):
        theirs.update(yaml.safe_load(file.read_bytes()) or ())

?if "cores" not in theirs:
  cores: all
# After a kill, redo the jobs that were cut short.
?if "rerun-incomplete" not in theirs:
  rerun-incomplete: true
# Snakemake's lock outlives a kill. The Snakefile takes one that does not.
?if "nolock" not in theirs:
  nolock: true
# It starts jobs at once, where the default solves an integer program each time.
?if "scheduler" not in theirs:
  scheduler: greedy
