import sys

from hmmrec.cli import main

sys.exit(main())
