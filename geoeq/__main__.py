"""``python -m geoeq``."""

from geoeq.cli import main

if __name__ == "__main__":
    main()
