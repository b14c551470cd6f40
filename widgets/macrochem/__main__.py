"""`python -m macrochem`."""

from macrochem.cli import main

raise SystemExit(main())
