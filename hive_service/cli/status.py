"""`hive status`: show a Hive's runs and workers, or one run."""

import argparse

from hive_service.cli import access, options
from hive_service.cli.terminal import print_status
from hive_service.runs.remote import Remote
from protocol.requests import HiveReply, Inquire, RunReply, Survey

EXAMPLE = "hive status --hive head:7433 --token-file token"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", type=access.run_name, metavar="RUN", nargs="?", help="show only this run, in detail")
    options.add_json(parser)
    access.add_hive(parser)


def run(arguments: argparse.Namespace) -> int:
    with Remote(access.hive_endpoint(arguments)) as remote:
        if arguments.run is None:
            print_status(remote.ask(Survey(), HiveReply).status, arguments.json)
        else:
            print_status(remote.ask(Inquire(run=arguments.run), RunReply).status, arguments.json)
    return 0
