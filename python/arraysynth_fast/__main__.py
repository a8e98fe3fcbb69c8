import sys

from _arraysynth_launcher import main

if __name__ == "__main__":
    sys.exit(main())
