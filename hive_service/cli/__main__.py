"""`python -m hive_service.cli` is the `hive` command."""

import sys

from hive_service.cli.main import main

sys.exit(main())
