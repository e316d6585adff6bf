"""`python -m gpulin`."""

import sys

from gpulin._cli.main import main

sys.exit(main())
