import sys

from tests.campaign.runner import main

sys.exit(main())
