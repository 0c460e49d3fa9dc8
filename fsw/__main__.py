"""`python -m fsw` is the `fsw` command."""

from fsw.cli import main

main()
