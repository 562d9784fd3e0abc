"""``python -m emoframe``."""

from emoframe.cli import main

if __name__ == "__main__":
    main()
