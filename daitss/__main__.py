"""`python -m daitss` is the `daitss` command."""

from .cli.main import main

main()
