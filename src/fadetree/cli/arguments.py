"""The arguments of each command."""

import argparse

from fadetree import __version__


def make_parser() -> argparse.ArgumentParser:
    """The parser of `fadetree`."""
    about = "Learn which packets will arrive over a radio link, from its log."
    parser = argparse.ArgumentParser(prog="fadetree", description=about, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"fadetree {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=text, description=text, allow_abbrev=False)

    fit = command("fit", "Learn a model from logs, and print its states.")
    _add_log_options(fit)
    fit.add_argument("--model", choices=["memory", "tree", "gilbert"], default="memory")
    fit.add_argument("--states", type=int, metavar="N", help="at most this many (default: chosen)")
    fit.add_argument("-o", "--output", required=True, metavar="link.json")
    fit.add_argument("--plot", metavar="link.png", help="draw the model (.png, .pdf or .svg)")

    evaluate = command("evaluate", "Score the models and simple rivals on the end of each log.")
    _add_log_options(evaluate)
    evaluate.add_argument("--horizons", type=_steps, default=[1, 5, 20], metavar="1,5,20")
    evaluate.add_argument("--plot", metavar="skill.png", help="draw skill against horizon")

    predict = command("predict", "After each row of a log, print the chance that a packet arrives.")
    predict.add_argument("model", metavar="link.json")
    predict.add_argument("log", metavar="LOG")
    predict.add_argument("--horizon", type=int, default=1, metavar="N", help="packets ahead (1)")
    _add_column_options(predict, "columns, if they are not those that the model was fitted on")

    simulate = command("simulate", "Print a synthetic signal and its deliveries.")
    simulate.add_argument("model", metavar="link.json")
    simulate.add_argument("--steps", type=int, required=True, metavar="N")
    simulate.add_argument("--seed", type=int, default=0, metavar="S")

    check = command("check", "Say whether a loop survives on a logged link, and what to run.")
    check.add_argument("loop", metavar="LOOP", help="the plant and its weights, in YAML")
    _add_log_options(check)
    check.add_argument(
        "--controllers",
        metavar="LIST",
        help="some of given,lqr,bernoulli,gilbert,memory,mpc (default: all but mpc)",
    )
    check.add_argument(
        "--on-loss", default="zero,hold", metavar="LIST", help="of zero, hold, buffer:N (zero,hold)"
    )
    check.add_argument("--plot", metavar="check.png", help="draw one page (.png, .pdf or .svg)")

    design = command("design", "Save the best controller for a loop on a modelled link.")
    design.add_argument("loop", metavar="LOOP", help="the plant and its weights, in YAML")
    design.add_argument("model", metavar="link.json")
    design.add_argument("--on-loss", default="zero", metavar="X", help="zero, hold or buffer:N")
    design.add_argument(
        "--discount",
        nargs="?",
        const="auto",
        type=_discount,
        metavar="G",
        help="weight step k's cost by G^k. With no G: only if no stable controller exists",
    )
    design.add_argument("-o", "--output", required=True, metavar="controller.json")

    reproduce = command("reproduce", "Run the paper's study here. Other arguments go to Snakemake.")
    reproduce.add_argument("--quick", action="store_true", help="a small study, in results/quick")
    return parser


def _add_log_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("logs", nargs="+", metavar="LOG")
    delivery = _add_column_options(parser, "columns, each a name or a number from 1", required=True)
    delivery.add_argument(
        "--frame-bits", type=int, metavar="N", help="by the 802.15.4 curve on SINR in dB (208)"
    )
    delivery.add_argument("--threshold", type=float, metavar="X", help="if the signal is above X")


def _add_column_options(
    parser: argparse.ArgumentParser, title: str, required: bool = False
) -> argparse._MutuallyExclusiveGroup:
    columns = parser.add_argument_group(title).add_argument
    columns("--signal", required=required, metavar="COL", help="SINR, RSSI or another level")
    columns("--context", action="append", metavar="COL", help="another measurement (repeatable)")
    columns("--group", metavar="COL", help="tells interleaved links apart")
    columns("--missing", action="append", metavar="VALUE", help="means no reading (repeatable)")
    columns("--max-gap", type=int, metavar="N", help="a longer gap ends a sequence")
    columns("--separator", choices=["comma", "semicolon", "tab", "bar", "space"])
    delivery = parser.add_argument_group("a packet is delivered").add_mutually_exclusive_group()
    delivery.add_argument("--delivered", metavar="COL", help="if this flag is 1")
    delivery.add_argument("--sequence", metavar="COL", help="unless this counter skips it")
    return delivery


def _steps(text: str) -> list[int]:
    try:
        return [int(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError("give whole numbers, such as 1,5,20") from None


def _discount(text: str) -> float | str:
    try:
        return text if text == "auto" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError("give a number such as 0.99, or nothing") from None
