import sys

from pyprobsparql.cli import main

sys.exit(main())
