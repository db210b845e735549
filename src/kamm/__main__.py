"""The start of the `kamm` command and of `python -m kamm`. It imports the rest only once Ctrl-C is taken care of."""

import signal
import sys

INTERRUPTED = 130


def main() -> None:
    pressed = False

    def interrupt(_number: int, _frame: object) -> None:
        nonlocal pressed
        pressed = True
        raise KeyboardInterrupt

    def unraisable(event: "sys.UnraisableHookArgs") -> None:
        """Python drops an exception in a finaliser, and imports run many. So the interrupt is sent again."""
        if event.exc_type is not KeyboardInterrupt:
            return sys.__unraisablehook__(event)
        import threading

        threading.Timer(0.01, signal.raise_signal, [signal.SIGINT]).start()

    try:
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, interrupt)
        sys.unraisablehook = unraisable
        from kamm.cli import main as command

        command.main()
    except BaseException:  # an interrupted import may come out as any error
        if not pressed:
            raise
        sys.exit(INTERRUPTED)
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # only the clearing up is left


if __name__ == "__main__":
    main()
