# The checked config, and what every rule needs in order to be rerun at the right times.

import json
import re
import sys
from functools import cache
from pathlib import Path

from filelock import FileLock, Timeout
from snakemake.settings.types import DeploymentMethod

sys.path.insert(0, str(Path(workflow.basedir, "workflow")))
from library import ROOT, import_library

import_library()
from fadetree.channels.markov.methods import METHODS
from fadetree.support import sources
from fadetree.support.errors import InputError
from fadetree.support.files import write_text
from fadetree.study.config import Config
from fadetree.study.config_files import check_files
from fadetree.study.keys import KEYS, channel_keys
from fadetree.study.packages import installed_versions

try:
    check_files(workflow.configfiles)
    CONFIG = Config(config)
except InputError as error:
    files = ", ".join(dict.fromkeys(map(str, workflow.configfiles)))
    sys.exit(f"The config, from {files} and any --config, is not valid:\n{error}")

STUDY = CONFIG.study
RESULTS = Path(STUDY.results)
SCENARIO = RESULTS / "{scenario}"
FORMATS = ["pdf", "png"]
LAST = -1  # a priority. These jobs would all wait for the first to compile the closed loop
ENV = str(ROOT / "envs" / "jobs.yaml")

# Jobs use the launcher's Python, or else conda's. Only on Windows is that sure to be first in PATH.
WITH_CONDA = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
CONDA_PYTHON = "python" if sys.platform == "win32" else '"$CONDA_PREFIX/bin/python"'
RUN = (CONDA_PYTHON if WITH_CONDA else "{params.python:q}") + " {params.arguments:q} {log:q}"
JOB_FILES = Path(".snakemake/fadetree-jobs")

# Snakemake keeps past settings in .snakemake. If that is lost it would trust any file, so the
# first rules take this as an input: when it is new, everything is made again.
RECORDS_BEGIN = ".snakemake/fadetree-records"
if not Path(RECORDS_BEGIN).exists():
    Path(RECORDS_BEGIN).parent.mkdir(exist_ok=True)
    Path(RECORDS_BEGIN).touch()

RESULTS_LOCK = FileLock(RESULTS / ".lock")


wildcard_constraints:
    scenario="|".join(map(re.escape, CONFIG.folders)),
    model=r"[\w-]+",
    name=r"[\w-]+",
    runs=r"\d+-\d+",


def lock_results():
    """The system frees this lock when Snakemake dies, so a killed study just resumes."""
    try:
        RESULTS_LOCK.acquire(blocking=False)
    except Timeout:
        sys.exit(f"Another Snakemake is writing to {RESULTS}. Wait for it, or stop it.")
    except OSError as error:
        sys.exit(
            f"{RESULTS} cannot be written ({error.strerror}). Set `results` to another folder."
        )


def drop_idle_rate_limit():
    """Our jobs never start at 100 a second, which is Snakemake's default limit.

    Under any limit, each finished job leaves a timer that wakes the scheduler every second from
    then on. That took 4% of the study's time.
    """
    limit = workflow.scheduling_settings.max_jobs_per_timespan
    if workflow.local_exec and limit and limit.max_jobs >= 100 * limit.timespan:
        workflow.scheduler.job_rate_limiter = None


@cache
def code_digest(script, module=None):
    """A hash of a script, of the library files that it imports, and of the packages' versions.

    Under conda those are the pins of the environment file, and otherwise also what is installed.
    """
    roots = [ROOT / "scripts" / f"{script}.py", ROOT / "workflow" / "run_job.py"]
    roots += [sources.module_file(module)] if module else []
    roots += [ROOT / "benchmarks" / "step_timing.py"] if script == "benchmark" else []
    files = sources.closure(roots)
    return sources.digest([*files, Path(ENV)], "" if WITH_CONDA else installed_versions(files))


def job(script, settings=None, module=lambda wildcards: None):
    """The `params` of a rule. Its script sees no other settings, so none can go untracked.

    Snakemake reruns a job when `recipe` changes. It ignores params that are worked out from
    `input`, so the study may be moved.
    """

    def recipe(wildcards):
        if settings:
            chosen = settings(wildcards)
        else:
            keys = [key.format(**wildcards) for key in KEYS[script]]
            chosen = CONFIG.select(wildcards.get("scenario", "common"), keys)
        return json.dumps({"settings": chosen, "code": code_digest(script, module(wildcards))})

    def arguments(wildcards, input, output):
        """The job goes into a file: no quoting or limit of any shell can then touch it."""
        named = {"input": input, "output": output, "wildcards": wildcards}
        files = {key: dict(names.items()) for key, names in named.items()}
        text = json.dumps({"rule": script} | files | json.loads(recipe(wildcards)))
        path = JOB_FILES / f"{script}-{sources.digest([], text)}.json"
        if not path.exists():
            write_text(path, text)
        return [str(ROOT / "workflow" / "run_job.py"), str(path)]

    def python(wildcards, input):
        return sys.executable

    return {"recipe": recipe, "arguments": arguments, "python": python}


def figure(path, caption, category="{scenario}"):
    """A figure as PDF and as PNG. The PNG goes into the report."""
    return [f"{path}.pdf", reported(f"{path}.png", caption, category)]


def reported(path, caption, category="{scenario}"):
    """A file of the report, with its caption from workflow/report."""
    return report(str(path), caption=f"../report/{caption}.rst", category=category)


def in_each_scenario(*paths):
    return [f"{RESULTS}/{scenario}/{path}" for scenario in STUDY.scenarios for path in paths]


# Where a scenario's files are. What its settings leave unchanged is shared, and made once.


def link_runs(scenario, purpose):
    owner = CONFIG.owner(scenario, KEYS[f"generate_{purpose}"])
    return f"{RESULTS}/{owner}/data/{purpose}.npz"


def fading_file(scenario, runs):
    return f"{RESULTS}/{CONFIG.owner(scenario, KEYS['draw_fading'])}/data/fading/{runs}.npz"


def plant_runs(scenario):
    owner = CONFIG.owner(scenario, KEYS["generate_identification"], common=True)
    return f"{RESULTS}/{owner}/data/identification.npz"


def plant_file(scenario, file="sarx.npz"):
    keys = KEYS["generate_identification"] + KEYS["identify_plant"]
    return f"{RESULTS}/{CONFIG.owner(scenario, keys, common=True)}/plant/{file}"


def method_of(scenario, model):
    if model not in CONFIG.get(scenario, "models"):
        raise ValueError(f"'{model}' is not under `models` in the config")
    return CONFIG.get(scenario, f"models.{model}.method")


def learns(scenario, model):
    return method_of(scenario, model) not in ("lossless", "cautious", "physics")


def channel_file(scenario, model):
    keys = channel_keys(model, method_of(scenario, model))
    keys += KEYS["generate_training"] if learns(scenario, model) else []
    return f"{RESULTS}/{CONFIG.owner(scenario, keys)}/models/{model}.json"


def controller_files(scenario, model):
    return {
        "plant": plant_file(scenario),
        "channel": channel_file(scenario, model),
        "design": f"{RESULTS}/{scenario}/controllers/{model}.npz",
    }


def batch_files(scenario, models=None):
    return [
        f"{RESULTS}/{scenario}/runs/{model}/{runs}.npz"
        for model in models or STUDY.controllers
        for runs in CONFIG.batches(scenario)
    ]


def memory_mb(base, per_million, *keys):
    """A resource that grows with the product of some settings."""

    def estimate(wildcards):
        size = 1
        for key in keys:
            size *= CONFIG.get(wildcards.scenario, key)
        return int(base + per_million * size / 1e6)

    return estimate


def minutes(scenario, runs):
    """Enough for so many closed-loop runs."""
    steps = runs * CONFIG.get(scenario, "task.steps")
    compiled = CONFIG.get(scenario, "control.backend") == "compiled"
    return 5 + int(steps * (2e-5 if compiled else 1e-2) / 60)


def batch_minutes(wildcards):
    first, last = map(int, wildcards.runs.split("-"))
    return minutes(wildcards.scenario, last - first + 1)
