"""An MJPEG camera on loopback, behind basic authentication. It greets with an old frame."""

from support.cameras.snapshot import serving


def _stream(request, camera):
    request.begin({"Content-Type": "multipart/x-mixed-replace; boundary=frame"})
    for jpeg in (camera.previous, camera.jpeg):
        request.wfile.write(b"--frame\r\nContent-Length: %d\r\n\r\n%s\r\n" % (len(jpeg), jpeg))


def staged(tmp_path):
    return serving(_stream)
