"""Runs in the guest: prints the API's answer. Usage: ask_controller.py TOKEN_FILE ROUTE [BODY]"""

import sys
from http.client import HTTPConnection
from pathlib import Path

if __name__ == "__main__":
    token_file, route, *body = sys.argv[1:]
    token = Path(token_file).read_text().strip()
    headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
    connection = HTTPConnection("127.0.0.1", 8080)
    connection.request("POST" if body else "GET", f"/api/v1/{route}", *body, headers=headers)
    answer = connection.getresponse()
    print(answer.read().decode())
    sys.exit(answer.status >= 400)
