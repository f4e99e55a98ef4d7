"""`python -m hpcnav`, for batch scripts that name the interpreter."""

from hpcnav.cli import main

if __name__ == "__main__":
    main()
