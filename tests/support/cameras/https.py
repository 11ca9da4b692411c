"""A snapshot camera with a factory certificate, which redirects, and is busy every other time."""

import itertools

from support.cameras.certificates import factory_certificate
from support.cameras.snapshot import serving, snapshot


def staged(tmp_path):
    busy = itertools.cycle([True, False])

    def answer(request, camera):
        if request.path != "/moved":
            request.begin({"Location": "/moved"}, status=302)
        elif next(busy):
            request.begin({}, status=503)
        else:
            snapshot(request, camera)

    return serving(answer, digest=True, certificate=factory_certificate(tmp_path))
