import sys

from cpgen.cli import main

sys.exit(main())
