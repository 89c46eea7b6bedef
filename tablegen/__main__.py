"""`python -m tablegen`."""

from tablegen._cli import main

if __name__ == "__main__":
    main(prog_name="tablegen")
