import sys

from polyimage_runner.cli import main

sys.exit(main())
