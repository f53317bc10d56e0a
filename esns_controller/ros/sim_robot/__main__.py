import sys

from esns_controller.ros.sim_robot import main

sys.exit(main())
