"""`hive cancel`: stop a run on a Hive. Its result is then inconclusive."""

import argparse

from hive_service.cli import access, options
from hive_service.cli.terminal import print_status
from hive_service.runs.remote import Remote
from protocol.requests import Cancel, RunReply

EXAMPLE = "hive cancel 5f0c2a91 --hive head:7433 --token-file token"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", type=access.run_name, metavar="RUN", help="as printed by `hive submit`")
    options.add_json(parser)
    access.add_hive(parser)


def run(arguments: argparse.Namespace) -> int:
    with Remote(access.hive_endpoint(arguments)) as remote:
        print_status(remote.ask(Cancel(run=arguments.run), RunReply).status, arguments.json)
    return 0
