"""`python -m paddyflux` is the same as `paddyflux`."""

from paddyflux.cli.app import main

if __name__ == "__main__":
    main()
