import sys

from esns_controller.ros.watchdog import main

sys.exit(main())
