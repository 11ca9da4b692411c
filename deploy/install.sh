#!/bin/bash
# Installs, upgrades or uninstalls one role on a Debian board.
# A role is a pair of functions, install_ROLE and uninstall_ROLE, and its lists beside this file.
set -euo pipefail
shopt -s nullglob
umask 022
PATH=$PATH:/usr/sbin:/sbin

usage() {
    cat <<'END'
usage: install.sh [--wheel FILE] ROLE CONFIG    install; run it again to upgrade
       install.sh --uninstall ROLE [CONFIG]     uninstall, keeping data and configuration

  node CAMERA.toml    once for each camera or relay here (uninstalling without it removes all)
  ledpi LEDPI.toml    the LED daemon
  broker FOLDER       Mosquitto, from the broker folder that `slotwatch provision` wrote
  controller CONTROLLER.toml TESTBED
                      `slotwatch serve`, with the console, for that testbed file

  --wheel FILE        install this wheel, not this checkout

With no network, set PIP_NO_INDEX=1 and PIP_FIND_LINKS=FOLDER.
END
}

here=$(dirname "$(readlink -f "$0")")
root=${DESTDIR:-} # for tests: it moves the files, but apt and systemctl are still called
venv=$root/opt/slotwatch/venv
controller_venv=$root/opt/slotwatch/controller-venv
etc=$root/etc/slotwatch
units=$root/etc/systemd/system

die() {
    echo "install.sh: $*" >&2
    exit 2
}

# Steps that roles share

has_package() {
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$1" 2>/dev/null) == installed ]]
}

add_packages() {
    local package missing=()
    while read -r package; do
        has_package "$package" || missing+=("$package")
    done <"$here/packages/$1.txt"
    ((${#missing[@]})) || return 0
    apt-get update
    DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends "${missing[@]}"
}

add_group() {
    getent group "$1" >/dev/null || groupadd --system "$1"
}

add_user() {
    add_group "$1"
    getent passwd "$1" >/dev/null ||
        useradd --system --gid "$1" --home-dir /nonexistent --shell /usr/sbin/nologin "$1"
}

pip() {
    "$venv/bin/python" -m pip --disable-pip-version-check "$@"
}

# Its arguments are options for a new venv.
add_venv() {
    # A venv that an upgrade of the system's Python has left behind has no pip of its own.
    pip --version 2>/dev/null | grep -qF "$venv" || python3 -m venv "$@" "$venv"
}

add_program() {
    if [[ -z $wheel ]]; then
        pip wheel --no-deps --wheel-dir "$scratch/wheel" "$here/.."
        wheel=$(echo "$scratch"/wheel/*.whl)
    fi
    pip install --prefer-binary --no-warn-conflicts -r "$here/requirements/$role.txt"
    # Forced, because two checkouts may carry the same version number.
    pip install --no-deps --force-reinstall "$wheel"
}

# Sets `instance` and `drivers`, and leaves the files to install in $scratch/config.
stage_config() {
    local facts
    facts=$(python3 "$here/stage_config.py" "$role" "$config" "$scratch/config") || exit 2
    instance=${facts%%$'\n'*}
    drivers=${facts#"$instance"}
    drivers=" ${drivers#$'\n'} "
}

# The daemon's own reader has the last word, before a file that works is replaced.
check_config() {
    "$venv/bin/python" -I - "$1" "$2" "$config" <<'END' || exit 2
import importlib, pathlib, sys
from slotwatch_protocol import ConfigError, read_config
module, model, file = sys.argv[1:]
try:
    read_config(pathlib.Path(file), getattr(importlib.import_module(module), model))
except ConfigError as error:
    sys.exit(f"install.sh: {error}")
END
}

# Only root may change the files, and only the group may read them.
place_config() {
    local folder=$1 group=$2
    mkdir -p "$(dirname "$folder")"
    install -d -m 0750 "$folder"
    install -m 0640 -t "$folder" "$scratch"/config/*
    chown -R "root:$group" "$folder"
}

place() {
    install -D -m 0644 -t "$2" "$here/$1"
}

stop_wifi_power_saving() {
    local wireless
    place system/slotwatch-wifi.conf "$root/etc/NetworkManager/conf.d"
    place system/70-slotwatch-wifi.rules "$root/etc/udev/rules.d"
    for wireless in "$root"/sys/class/net/*/wireless; do
        iw dev "$(basename "$(dirname "$wireless")")" set power_save off ||
            echo "install.sh: Wi-Fi power saving may stay on until the next boot" >&2
    done
}

start() {
    systemctl daemon-reload
    systemctl enable "$1"
    systemctl restart "$1" || die "$1 did not start; see why with: journalctl -u $1"
    echo "$1 is running. Follow it with: journalctl -fu $1"
}

# The daemons on a board share one venv, so all must take up the new code.
restart_daemons() {
    systemctl daemon-reload
    systemctl try-restart 'slotwatch-node@*.service' 'slotwatch-ledpi*.service'
}

remove_unit() {
    [[ -e $units/$1 ]] || return 0
    systemctl disable --now "$1"
    rm "$units/$1"
}

remove_what_is_unused() {
    local unit any='' daemon=''
    for unit in "$units"/slotwatch-*.service; do
        any=yes
        [[ $unit == */slotwatch-broker.service || $unit == */slotwatch-controller.service ]] ||
            daemon=yes
    done
    [[ $daemon ]] || rm -rf "$venv"
    local switches=("$units"/slotwatch-node@*.service.d/gpio.conf)
    [[ -e $units/slotwatch-ledpi.service ]] || ((${#switches[@]})) ||
        rm -f "$root/etc/udev/rules.d/70-slotwatch-gpio.rules"
    [[ $any ]] || rm -f "$root/etc/NetworkManager/conf.d/slotwatch-wifi.conf" \
        "$root/etc/udev/rules.d/70-slotwatch-wifi.rules"
    systemctl daemon-reload
}

# Roles

install_node() {
    add_packages node
    stage_config
    [[ $drivers != *" picamera2 "* ]] || add_packages picamera2
    add_venv --system-site-packages
    [[ $drivers != *" gpio "* ]] || add_gpio_libraries
    add_program
    check_config slotwatch_node._daemon NodeConfig
    add_user slotwatch-node
    place_config "$etc/node/$instance" slotwatch-node
    place systemd/slotwatch-node@.service "$units"
    rm -f "$units/slotwatch-node@$instance.service.d/gpio.conf"
    if [[ $drivers == *" gpio "* ]]; then
        open_gpio_chips
        place system/gpio.conf "$units/slotwatch-node@$instance.service.d"
    fi
    restart_daemons
    start "slotwatch-node@$instance.service"
}

uninstall_node() {
    local folder left
    [[ -e $units/slotwatch-node@.service ]] || return 0
    if [[ $config ]]; then
        stage_config
        systemctl disable --now "slotwatch-node@$instance.service"
        rm -f "$units/slotwatch-node@$instance.service.d/gpio.conf"
    else
        for folder in "$etc"/node/*; do
            systemctl disable --now "slotwatch-node@${folder##*/}.service"
        done
        rm -f "$units"/slotwatch-node@*.service.d/gpio.conf
    fi
    left=("$units"/*.wants/slotwatch-node@*.service)
    ((${#left[@]})) || rm "$units/slotwatch-node@.service"
}

# Raspberry Pi OS ships lgpio. Debian does not, and there is no wheel for Debian 13's Python.
add_lgpio() {
    local wanted
    wanted=$(grep '^lgpio' "$here/requirements/ledpi.txt")
    pip install --only-binary :all: "$wanted" 2>/dev/null && return
    echo "Found no wheel of lgpio for this Python, so it will be compiled."
    add_packages lgpio-build
    PYPI=1 pip install "$wanted" # PYPI has it build its C library in, which Debian lacks too
}

add_gpio_libraries() {
    add_lgpio
    pip install "$(grep -o '^gpiozero[^ ]*' "$here/requirements/ledpi.txt")"
}

open_gpio_chips() {
    add_group gpio
    place system/70-slotwatch-gpio.rules "$root/etc/udev/rules.d"
    if [[ -e $root/run/udev/control ]]; then # no udev runs where an image is being built
        udevadm control --reload
        udevadm trigger --settle --subsystem-match=gpio
    fi
}

install_ledpi() {
    add_packages ledpi
    stage_config
    add_venv --system-site-packages
    add_lgpio
    add_program
    check_config slotwatch_ledpi._daemon LedPiConfig
    add_user slotwatch-ledpi
    open_gpio_chips
    place_config "$etc/ledpi" slotwatch-ledpi
    place systemd/slotwatch-ledpi.service "$units"
    restart_daemons
    start slotwatch-ledpi.service
}

uninstall_ledpi() {
    remove_unit slotwatch-ledpi.service
}

# The paths in mosquitto.conf are those of the machine that provisioned it.
# Adds the installed paths of the password and ACL files to `login_files`.
stage_broker() {
    local key value name
    [[ -f $config/mosquitto.conf ]] ||
        die "$config holds no mosquitto.conf; name the broker folder that provision wrote"
    while read -r key value || [[ $key ]]; do
        case $key in
        password_file | acl_file | cafile | certfile | keyfile)
            name=${value##*/}
            if [[ -f $config/$name ]]; then
                cp "$config/$name" "$scratch/config/"
            elif [[ $key == cafile && -f $config/../$name ]]; then
                cp "$config/../$name" "$scratch/config/"
            else
                die "$config/mosquitto.conf names $name, which is not in $config; copy it there"
            fi
            [[ $key != *_file ]] || login_files+=("$etc/broker/$name")
            echo "$key /etc/slotwatch/broker/$name"
            ;;
        user) ;; # the unit chooses
        *) echo "$key${value:+ $value}" ;;
        esac
    done < <(tr -d '\r' <"$config/mosquitto.conf") >"$scratch/config/mosquitto.conf"
}

install_broker() {
    local had_mosquitto=yes login_files=() file
    stage_broker
    has_package mosquitto || had_mosquitto=''
    add_packages broker
    # apt starts a broker of its own on port 1883. One that was here before is not ours to stop.
    if [[ -z $had_mosquitto ]]; then
        systemctl disable mosquitto.service # --now is refused where an image is being built
        systemctl stop mosquitto.service
    fi
    place_config "$etc/broker" mosquitto
    # Mosquitto wants these to be its own. The unit still keeps it from changing them.
    for file in "${login_files[@]}"; do
        chown mosquitto:mosquitto "$file"
        chmod 0600 "$file"
    done
    place systemd/slotwatch-broker.service "$units"
    start slotwatch-broker.service
}

uninstall_broker() {
    remove_unit slotwatch-broker.service
}

check_testbed() {
    "$venv/bin/python" -I - "$testbed" <<'END' || exit 2
import pathlib, sys
from slotwatch_controller._errors import InputError
from slotwatch_controller._testbed import read_testbed
try:
    read_testbed(pathlib.Path(sys.argv[1]))
except InputError as error:
    sys.exit(f"install.sh: {error}")
END
}

# The file keeps its name, which gives its format and may give the testbed's own name.
place_testbed() {
    local name=${testbed##*/} folder=$etc/controller/testbed
    cp "$testbed" "$scratch/testbed" # it may be the installed one
    rm -rf "$folder"
    install -d -m 0750 "$etc/controller" "$folder"
    install -m 0640 "$scratch/testbed" "$folder/$name"
    printf 'TESTBED="/etc/slotwatch/controller/testbed/%s"\n' \
        "$(printf %s "$name" | sed 's/["\\$`]/\\&/g')" >"$scratch/config/testbed.env"
}

install_controller() {
    # Apart from the daemons and the system, whose numpy must stay the one that picamera2 needs.
    local venv=$controller_venv
    [[ -f $testbed ]] || die "the role controller needs a testbed file after CONFIG; see --help"
    add_packages controller
    stage_config
    mv "$scratch/config/device.toml" "$scratch/config/controller.toml"
    add_venv
    add_program
    check_config slotwatch_protocol ControllerConfig
    check_testbed
    add_user slotwatch-controller
    place_testbed
    [[ -e $etc/controller/options.env ]] || cp "$here/system/options.env" "$scratch/config/"
    place_config "$etc/controller" slotwatch-controller
    place systemd/slotwatch-controller.service "$units"
    start slotwatch-controller.service
    echo "Its log gives the console's address, and the file that holds its token."
}

uninstall_controller() {
    remove_unit slotwatch-controller.service
    rm -rf "$controller_venv" "$root/var/cache/slotwatch-controller"
}

main() {
    local action=install words=() most_words=2
    wheel=''
    while (($#)); do
        case $1 in
        -h | --help) usage && exit ;;
        --uninstall) action=uninstall ;;
        --wheel)
            [[ -f ${2:-} ]] || die "--wheel needs a wheel's file, and '${2:-}' is none"
            wheel=$(readlink -f "$2")
            shift
            ;;
        -*) die "unknown option $1; see --help" ;;
        *) words+=("$1") ;;
        esac
        shift
    done
    [[ ${words[0]:-} != controller ]] || most_words=3
    if ((${#words[@]} < 1 || ${#words[@]} > most_words)); then
        usage >&2
        exit 2
    fi
    role=${words[0]} config=${words[1]:-} testbed=${words[2]:-}
    declare -F "install_$role" >/dev/null || die "unknown role '$role'; see --help"
    [[ $config || $action == uninstall ]] || die "the role $role needs its CONFIG; see --help"
    [[ -z $config || -e $config ]] || die "$config does not exist; slotwatch provision writes it"
    [[ $root || $EUID == 0 ]] || die "this needs root; run it with sudo"

    scratch=$(mktemp -d)
    trap 'rm -rf "$scratch"' EXIT
    mkdir "$scratch/config"
    "${action}_$role"
    if [[ $action == install ]]; then
        stop_wifi_power_saving
    else
        remove_what_is_unused
        echo "Uninstalled. /etc/slotwatch and /var/lib/slotwatch are kept."
    fi
}

main "$@"
