"""A search process that was started afresh: `python -m worker_client.pool SOCKET PARENT`."""

import socket
import sys

from worker_client.pool.lifetime import live

live(socket.socket(fileno=int(sys.argv[1])), parent=int(sys.argv[2]))
