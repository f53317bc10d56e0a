"""Standing beside a core that runs in the hardware's own loop: `node.in_loop`."""
