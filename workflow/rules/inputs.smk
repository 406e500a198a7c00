# The input functions of single rules. Those that many rules share are in common.smk.

from fadetree.loops import file as loop_file
from fadetree.loops.named_files import files_of_loop


def same_tree(wildcards):
    """For a counted tree, the model `tree` if that has grown the same tree T already."""
    models = CONFIG.get(wildcards.scenario, "models")
    own, other = models[wildcards.model], models["tree"]
    if own != other and own == other | {"transitions": "counted"}:
        return channel_file(wildcards.scenario, "tree")
    return []


def on_loss_controllers(scenario):
    return [
        name for name in CONFIG.get(scenario, "on_loss.controllers") if name in STUDY.controllers
    ]


def on_loss_files(scenario, *paths):
    return [f"{RESULTS}/{scenario}/{path}" for path in paths if on_loss_controllers(scenario)]


def choice_files(scenario):
    """The tables that the scenario's `choices` ask for."""
    keys = {
        "placement": "physics_positions_m",
        "training_sets": "training_sets",
        "splits": "most_leaves",
    }
    return [
        f"{RESULTS}/{scenario}/{name}.csv"
        for name, key in keys.items()
        if CONFIG.get(scenario, f"choices.{key}")
    ]


def choice_minutes(wildcards):
    return 10 + minutes(wildcards.scenario, 5 * CONFIG.get(wildcards.scenario, "choices.runs"))


def literally(path):
    """A user's path as an input. Snakemake takes any braces for wildcards, so those get a link."""
    path = Path(path).expanduser()
    if not set("{}") & set(str(path)):
        return str(path)
    folder = Path(".snakemake/fadetree-links", sources.digest([], str(path.absolute())))
    link = folder / path.name.translate(str.maketrans("{}", "()"))
    if not link.is_symlink():
        folder.mkdir(parents=True, exist_ok=True)
        link.symlink_to(path.absolute())
    return str(link)


def log_files(name):
    return [literally(path) for path in STUDY.logs[name].files]


def sender_file(name):
    return [literally(STUDY.logs[name].sender)] if STUDY.logs[name].sender else []


def named_files(wildcards):
    """The matrices, tables and Python files of a loop file. The job reports a faulty loop file."""
    entry = STUDY.loops[wildcards.name]
    try:
        files = set(files_of_loop(entry.file)[1:])
        if entry.plant:  # takes the place of the file's own, which need not exist
            keys = loop_file.read_keys(entry.file, has_a_plant=True)
            files.discard(loop_file.plant_file(entry.file, keys))
        return sorted(set(map(literally, files)))
    except InputError:
        return []


def fitted_plant(wildcards):
    name = STUDY.loops[wildcards.name].plant
    return f"{RESULTS}/plants/{name}/plant.json" if name else []


def check_settings(wildcards):
    log = STUDY.loops[wildcards.name].log
    keys = [key.format(name=wildcards.name, log=log) for key in KEYS["check_loop"]]
    return CONFIG.select("common", keys)
