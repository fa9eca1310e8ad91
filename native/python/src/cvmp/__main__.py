"""The cvmp command: becomes the native program that the wheel carries."""
import os
import sys

from ._library import engine_folder


def main() -> None:
    os.execv(engine_folder() / "bin" / "cvmp", ["cvmp", *sys.argv[1:]])


if __name__ == "__main__":
    main()
