import sys

from esns_controller.ros.node import main

sys.exit(main())
