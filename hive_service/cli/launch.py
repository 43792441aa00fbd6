"""`hive launch`: start workers here, over ssh or as a Slurm job array."""

import argparse
import os

from hive_service.launch.slurm import SbatchChoices
from hive_service.launch.workers import launch
from hive_service.settings.workers import LaunchSettings

EXAMPLE = "hive launch --slurm 25 --threads 40 --memory 120G --hive head:7433 --token-file token"


Arguments = LaunchSettings


def run(arguments: Arguments) -> int:
    return launch(arguments, _sbatch_choices(arguments.sbatch_options))


def _sbatch_choices(words: list[str]) -> SbatchChoices:
    parser = argparse.ArgumentParser(prog="--sbatch-options", add_help=False)
    parser.add_argument("-a", "--array")
    parser.add_argument("-c", "--cpus-per-task", type=int)
    parser.add_argument("-M", "--clusters", default=os.environ.get("SBATCH_CLUSTERS"))
    parser.add_argument("-p", "--partition", default=os.environ.get("SBATCH_PARTITION"))
    parser.add_argument("-w", "--nodelist")
    parser.add_argument("--mem", "--mem-per-cpu", "--mem-per-gpu")
    known, _ = parser.parse_known_args(words)
    return SbatchChoices(**vars(known))
