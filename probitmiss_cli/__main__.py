import sys

from .cli.process import INTERRUPTED, set_up, wind_down


def main() -> None:
    try:
        set_up()
        # Late, so that the set-up and the handling of Ctrl-C cover the loading of libraries.
        from .cli.main import run

        code = run(sys.argv[1:])
    except KeyboardInterrupt:
        code = INTERRUPTED
    wind_down()
    sys.exit(code)


if __name__ == "__main__":
    main()
