"""An emulated Raspberry Pi 2, cabled to one network namespace, with pins to read from outside."""

import json
import shutil
import socket

from debian_root import run
from machine import KERNEL_OPTIONS, boot
from pi_image import pi_image

HOST_ADDRESS, PI_ADDRESS = "10.77.0.1", "10.77.0.2"
_DIRECTIONS, _LEVELS = 0x3F200000, 0x3F200034  # the BCM2836's GPFSEL0 and GPLEV0
_OUTPUT = 0b001


def boot_pi(files, folder, host):
    """Return a context that yields a Pi with `files` in /mnt. QEMU's monitor is `folder/pins`."""
    image, initrd = pi_image(), folder / "initrd"
    shutil.copytree(image / "initrd", initrd)
    shutil.copytree(files, initrd / "files")
    shutil.copytree(image / "wheels", initrd / "files/wheels")
    run("sh", "-c", "find . | cpio --quiet -o -H newc >../initrd.img", cwd=initrd)
    host.ip("tuntap add lan mode tap", f"address add {HOST_ADDRESS}/24 dev lan", "link set lan up")
    command = [
        *("nsenter", f"--net=/proc/{host.pid}/ns/net", "qemu-system-arm", "-M", "raspi2b"),
        # Four cores are far slower than one.
        *("-accel", "tcg,thread=single", "-global", "bcm2836.enabled-cpus=1"),
        *("-kernel", image / "vmlinuz", "-dtb", image / "board.dtb"),
        *("-initrd", folder / "initrd.img", "-append", f"nosmp console=ttyAMA0 {KERNEL_OPTIONS}"),
        *("-drive", f"file={image / 'root.img'},format=raw,if=sd"),
        *("-netdev", "tap,id=lan,ifname=lan,script=no,downscript=no"),
        *("-device", "usb-net,netdev=lan", "-qmp", f"unix:{folder / 'pins'},server=on,wait=off"),
    ]
    return boot(command, folder)


def plug_in(pi):
    """Bring the Pi's network up. Do it late, since emulated USB slows everything else."""
    pi.run(
        "modprobe -a phy_generic cdc_ether dwc2; "
        "until port=$(ls /sys/class/net | grep -vx lo) && udevadm settle && "
        f"ip address replace {PI_ADDRESS}/24 dev $port && ip link set $port up; do sleep 1; done"
    )


def driven_high(monitor):
    """Return the pins that are outputs and high. A pin that is let go keeps only its level."""
    with socket.socket(socket.AF_UNIX) as line:
        line.settimeout(60)
        line.connect(str(monitor))
        replies = (reply for reply in map(json.loads, line.makefile()) if "return" in reply)

        def ask(command, arguments):
            line.sendall(json.dumps({"execute": command, "arguments": arguments}).encode())
            return next(replies)["return"]

        def words(address, count):
            text = ask("human-monitor-command", {"command-line": f"xp /{count}wx {address}"})
            return [int(word, 16) for word in text.split()[1:]]

        ask("qmp_capabilities", {})
        directions, (levels,) = words(_DIRECTIONS, 3), words(_LEVELS, 1)
    outputs = (pin for pin in range(28) if directions[pin // 10] >> pin % 10 * 3 & 7 == _OUTPUT)
    return {pin for pin in outputs if levels >> pin & 1}
