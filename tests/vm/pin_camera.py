"""A web camera that looks at an emulated Pi's pins. Usage: pin_camera.py MONITOR PORT PIN..."""

import io
import sys
import time
from http.server import BaseHTTPRequestHandler, HTTPServer

from pi import driven_high

from slotwatch_sim._scene import Scene


def serve(monitor, port, pins):
    scene = Scene(leds=len(pins), seed=0)

    class Snapshot(BaseHTTPRequestHandler):
        def do_GET(self):
            high, file = driven_high(monitor), io.BytesIO()
            picture = scene.picture([pin in high for pin in pins], time=time.monotonic())
            picture.save(file, "JPEG", quality=90)
            self.send_response(200)
            self.send_header("Content-Type", "image/jpeg")
            self.end_headers()
            self.wfile.write(file.getvalue())

    HTTPServer(("127.0.0.1", port), Snapshot).serve_forever()


if __name__ == "__main__":
    serve(sys.argv[1], int(sys.argv[2]), list(map(int, sys.argv[3:])))
