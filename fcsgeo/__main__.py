"""Run as ``python -m fcsgeo``."""

from fcsgeo.cli import main

if __name__ == "__main__":
    main()
