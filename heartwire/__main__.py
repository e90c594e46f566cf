"""`python -m heartwire`."""

from heartwire.cli import main

if __name__ == "__main__":
    main()
