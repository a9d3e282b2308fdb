"""Carries a phone's UDP datagrams over a WebSocket, by the websocket-client library.

Usage: bridge.py URL CA-FILE. Prints the address that it listens on.
"""
import socket
import sys
import threading

import websocket

server = websocket.create_connection(
    sys.argv[1], subprotocols=["sip"], sslopt={"ca_certs": sys.argv[2]}, http_no_proxy=["*"]
)
udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
udp.bind(("127.0.0.1", 0))
print("listening on %s:%d" % udp.getsockname(), flush=True)
first, phone = udp.recvfrom(65535)
udp.connect(phone)
server.send(first.decode())


def outward():
    while True:
        server.send(udp.recv(65535).decode())


threading.Thread(target=outward, daemon=True).start()
while message := server.recv():
    print(message, flush=True)
    # The phone knows only UDP.
    udp.send(message.replace(";transport=ws", "").encode())
