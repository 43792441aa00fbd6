"""The paper's command lines, translated to the commands that they stand for."""

import argparse


def modern_spelling(argv: list[str]) -> list[str]:
    """`argv` itself, unless it is one of the paper's three forms. Other options pass through."""
    if not argv or argv[0].isalpha():
        return argv
    if argv[0].isdecimal():
        host = "0.0.0.0" if _opens_the_hive(argv) else "127.0.0.1"
        return ["serve", "--listen", f"{host}:{argv[0]}", *argv[1:]]

    parser = argparse.ArgumentParser(prog="hive", add_help=False, allow_abbrev=False)
    for option in ("--getswarm", "--swbound", "--swarm", "--hiveport"):
        parser.add_argument(option)
    parser.add_argument("--hiveserver", default="127.0.0.1")
    paper, rest = parser.parse_known_args(argv)
    if paper.getswarm is not None:
        whole = [] if any(word.startswith("--subsystem") for word in rest) else ["--whole"]
        bound = [] if paper.swbound is None else ["--bound", paper.swbound]
        return ["prepare", *whole, "-o", paper.getswarm, *bound, *rest]
    if paper.swarm is not None:
        if paper.hiveport is None:
            parser.error("--swarm needs --hiveport=PORT")
        host = f"[{paper.hiveserver}]" if ":" in paper.hiveserver else paper.hiveserver
        # The paper's worker is one search, and many are started side by side.
        return ["worker", "--swarm", paper.swarm, "--hive", f"{host}:{paper.hiveport}", "--workers", "1", *rest]
    return argv


def _opens_the_hive(argv: list[str]) -> bool:
    """`hive PORT SUB` names no address. It serves the network once it has a token, or a waiver of one."""
    return any(word.startswith(("--token-file", "--no-token")) for word in argv)
