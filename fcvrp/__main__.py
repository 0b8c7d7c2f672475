"""`python -m fcvrp`."""

from fcvrp.cli import main

if __name__ == "__main__":
    main()
