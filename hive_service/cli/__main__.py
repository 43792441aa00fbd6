"""`python -m hive_service.cli` is the `hive` command."""

from hive_service.cli.main import main

main()
