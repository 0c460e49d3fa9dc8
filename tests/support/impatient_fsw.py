"""The `fsw` command, as if every plan in another release's journal took too long to make again."""

from fsw.cli import main
from fsw.service import persistent_core

if __name__ == "__main__":
    persistent_core._PATIENCE_S = 0.0
    main()
