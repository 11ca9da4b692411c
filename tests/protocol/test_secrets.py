"""No password in an address is printed, wherever it stands and whatever it holds."""

import shlex

import pytest

from slotwatch_protocol import without_secrets, without_secrets_of

PASSWORDS = ["Zq7", "Zq@x/Wv", "Zq:x#Wv?", "Zq Wv", "Zq&Wv", "Zq%40Wv", "Zq'Wv", 'Zq"Wv', "Zqü;Wv"]
ADDRESSES = [
    "rtsp://me:{}@cam:554/live",
    "rtsp://:{}@[::1]/live",
    "https://me@example.com:{}@cam/",
    "rtsp:me:{}@cam/live",
    "http://cam:81/shot?usr=me&pwd={}&n=1",
    "http://cam/shot.cgi?loginuse=me&loginpas={}",
    "http://cam/shot?u=me&p={}",
    "http://cam/shot?n=1&Access_Token={}",
    "http://cam/shot?X-Amz-Signature={}",
    "http://cam/shot?password1={}",
    "rtsp://cam/user=admin_password={}_channel=1_stream=0.sdp",
    "rtsp://cam/live;user=me;pw={}",
    "http://hub/frame.jpeg?src=rtsp://me:{}@cam/",
]
COMMANDS = [
    "curl -su me:{} http://cam/",
    "curl --user=me:{} http://cam/",
    "wget --http-password={} -O- http://cam/",
    "grab --api-key {} --out -",
    "sshpass -p {} ssh cam grab",
    "sshpass -p{} ssh cam grab",
    "ipmitool -P {} power on",
    "env CAM_PASS={} grab",
    "snmpset -v3 -A {0} -X {0} switch 1.3.6 i 1",
]


def leaks(text):
    return "Zq" in text or "Wv" in text


@pytest.mark.parametrize("form", ADDRESSES)
def test_a_password_in_an_address_is_hidden(form):
    for address in map(form.format, PASSWORDS):
        assert not leaks(without_secrets(address))
        assert not leaks(without_secrets_of(address, f"cannot open {address}"))


@pytest.mark.parametrize("form", COMMANDS)
def test_a_password_in_a_command_is_hidden(form):
    for password in PASSWORDS:
        assert not leaks(without_secrets("command:" + form.format(shlex.quote(password))))


@pytest.mark.parametrize(
    "address",
    [
        "https://ZqWv@cam/shot",
        "rtsp://cam/admin/ZqWv/live",
        "rtsp://cam/me:ZqWv/live",
        "rtsp://me:ZqWv@cam/me/ZqWv/live",
        "http://cam/user/me/password/ZqWv/shot.jpg",
        "http://hub/api/webhook/ZqWv",
        "rtsps://recorder:7441/x7Zq2mPz9RtWv4bN?enableSrtp",
        "http://hub/shot?src=rtsp%3A%2F%2Fme%3AZqWv%40cam",
        "command:curl -u 'me:Zq Wv' http://cam/",
        "command:curl 'http://cam/shot?pwd=Zq Wv'",
        "command:curl -H 'Cookie: id=Zq; n=Wv' http://cam/",
        "command:curl -H 'Authorization: Token ZqWv' http://cam/",
        """command:curl -d '{"password": "Zq Wv"}' http://cam/""",
        "command:grab me:ZqWv@cam",
        "http://me:Zq" + "x" * 5000 + "Wv@cam/",
    ],
    ids=lambda address: address[:50],
)
def test_other_hiding_places_are_found(address):
    assert not leaks(without_secrets(address))


@pytest.mark.parametrize(
    "address",
    [
        "v4l2:/dev/v4l/by-path/pci-0000:00:14.0-usb-0:1:1.0-video-index0",
        "picamera2:0",
        "gpio:17",
        "rtsp://cam:554/h264Preview_01_main",
        "rtsp://cam/cam/realmonitor?channel=1&subtype=0",
        "http://[2001:db8::7]:8080/admin/snapshot.jpg?fps=5&step=2",
        "http://plug/relay/0?turn=on",
        "command:ffmpeg -f v4l2 -pix_fmt yuyv422 -i /dev/video0 -frames:v 1 -",
    ],
)
def test_an_address_with_no_secret_is_shown_whole(address):
    assert without_secrets(address) == address
