"""Run Kinseek and its peers side by side on a data folder, and report. See benchmarks/README.md."""

import argparse
import sys
from pathlib import Path

from benchmarks.cases import Case, parts
from benchmarks.plot import draw
from benchmarks.report import write_report
from benchmarks.runner import Runner
from benchmarks.timing import BenchmarkError


def parse_arguments() -> argparse.Namespace:
    cases = [case for part in parts(all_modes=True).values() for case in part]
    tools = sorted({name for case in cases for name in (case.name, case.tool.name)})
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("data", type=Path, help="the data folder")
    add("--work", type=Path, default="build/benchmarks", help="keeps indexes and results (%(default)s)")
    add("--parts", nargs="+", choices=parts(), default=parts(), metavar="PART", help="of: %(choices)s")
    add("--tools", nargs="+", choices=tools, default=tools, metavar="TOOL", help="of: %(choices)s")
    add("--all-modes", action="store_true", help="every mode on every workload, however slow")
    add("--repeats", type=int, default=3, help="runs wanted of each case, kept ones included (%(default)s)")
    add("--again", action="store_true", help="replace the kept runs of the chosen cases")
    add("--plot", type=Path, help="an .svg or .png file (recall-time.svg in the work folder)")
    step = parser.add_mutually_exclusive_group().add_argument
    step("--prepare", action="store_true", help="only make the inputs and indexes")
    step("--report", action="store_true", help="only report the kept results")
    arguments = parser.parse_args()
    if not arguments.data.is_dir():
        parser.error(f"{arguments.data} is not a folder")
    return arguments


def choose_cases(arguments: argparse.Namespace) -> list[Case]:
    chosen = {
        case.key: case
        for name, cases in parts(all_modes=arguments.all_modes).items()
        if name in arguments.parts
        for case in cases
        if case.name in arguments.tools or case.tool.name in arguments.tools
    }
    if not chosen:
        raise BenchmarkError("These parts do not run these tools, unless perhaps with --all-modes.")
    return list(chosen.values())


def main() -> None:
    arguments = parse_arguments()
    runner = Runner(arguments.data, arguments.work)
    if arguments.prepare:
        runner.prepare(choose_cases(arguments))
        return
    failed = []
    if not arguments.report:
        failed = runner.measure(choose_cases(arguments), arguments.repeats, again=arguments.again)
    report = write_report(runner.results.measurements)
    (runner.work / "report.md").write_text(report, encoding="utf-8")
    print(report)
    plot = arguments.plot or runner.work / "recall-time.svg"
    if draw(runner.results.measurements, plot):
        print(f"The plot is in {plot}.", file=sys.stderr)
    if failed:
        raise BenchmarkError(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    try:
        main()
    except BenchmarkError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit("Stopped. Finished runs are kept, and the same command goes on from there.")
