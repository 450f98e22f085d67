"""`python -m normcore`."""

from normcore.cli import main

main()
