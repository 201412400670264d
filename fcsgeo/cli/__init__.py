"""The command line: it parses, calls and prints."""

import gc
import sys

from fcsgeo.cli.commands import app
from fcsgeo.errors import FcsgeoError


def main() -> None:
    """Run a command. Bad input exits with 2 and a message."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a console that lacks a letter shows a ? for it
            stream.reconfigure(errors="replace")
    gc.set_threshold(100_000)  # the libraries make millions of objects that last, and are slow to search
    try:
        app(prog_name="fcsgeo")
    except FcsgeoError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print("Error: out of memory. Use fewer zones (zones.merge_km) or roads (roads.classes).", file=sys.stderr)
        sys.exit(2)
    finally:
        gc.freeze()
