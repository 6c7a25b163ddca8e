"""Where the `batchstat` command starts."""

import signal


def main() -> None:
    # Until a command has something to clean up, Ctrl-C may simply end the process.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    from batchstat import cli

    cli.main(prog_name="batchstat")


if __name__ == "__main__":
    main()
