"""Export the storage models as FMUs; see --help."""

from fmus.cli import main

if __name__ == "__main__":
    main()
