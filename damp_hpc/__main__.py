import sys

from damp_hpc.cli import main

if __name__ == "__main__":
    sys.exit(main())
