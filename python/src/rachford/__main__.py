"""`python -m rachford` is `rachford-plot`."""

from rachford.cli import main

raise SystemExit(main())
