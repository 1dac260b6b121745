"""The `cpgen` command."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence

from cpgen.cli._arguments import parse
from cpgen.cli._commands import changes, demo, detect
from cpgen.cli._effect import effect
from cpgen.cli._terminal import say
from cpgen.cli._watch import watch

_COMMANDS = {"changes": changes, "effect": effect, "watch": watch, "detect": detect, "demo": demo}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status. A user's mistake is one line, never a trace."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments = parse(argv)
        status = _COMMANDS[arguments.command](arguments)
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the exit flush fails
        return 141
    except KeyboardInterrupt:
        say("error", "interrupted")
        return 130
    except OSError as error:
        say("error", f"{error.filename}: {error.strerror}" if error.filename else error)
    except (ValueError, TypeError, ImportError, MemoryError) as error:
        say("error", str(error) or "out of memory")
    return 2
