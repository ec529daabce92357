"""`python -m ra_gym` is the `ra-gym` command."""

from ra_gym.cli import main

if __name__ == "__main__":
    main()
