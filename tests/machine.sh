# shellcheck shell=bash
# What tests/run and bench/run need of the machine: Debian's packages, and a network of their own.

export PATH="$PATH:/usr/sbin:/sbin"

# install_missing NEED=PACKAGES...: each need is a command, or the pattern of a file.
install_missing() {
  local pair needed look missing=() root=(env DEBIAN_FRONTEND=noninteractive)
  for pair in "$@"; do
    read -ra needed <<<"${pair#*=}"
    [[ $pair == /* ]] && look=(compgen -G) || look=(command -v)
    "${look[@]}" "${pair%%=*}" >/dev/null || missing+=("${needed[@]}")
  done
  ((${#missing[@]})) || return 0
  if ! command -v apt-get >/dev/null; then
    echo "$0: install what Debian calls ${missing[*]}, then run this again" >&2
    exit 1
  fi
  ((EUID == 0)) || root=(sudo "${root[@]}")
  "${root[@]}" apt-get update -qq
  "${root[@]}" apt-get install -qq --no-install-recommends "${missing[@]}" >/dev/null
  for needed in "${missing[@]}"; do
    if [[ $needed =~ ^(etcd-server|kamailio|rtpengine-daemon)$ && -d /run/systemd/system ]]; then
      echo "$0: Debian starts $needed as a service, which is not needed here. To stop it:" >&2
      echo "  systemctl disable --now ${needed%-server}" >&2
    fi
  done
}

# isolated COMMAND...: becomes the command. A SIP server sends to the addresses that messages name,
# so it gets a network with nothing but loopback in it. There it may also capture packets.
isolated() {
  local isolate=(unshare --net)
  ((EUID == 0)) || isolate+=(--map-root-user)
  if ! "${isolate[@]}" true; then
    echo "$0: cannot make a network namespace. Run this as root, or allow user namespaces" >&2
    exit 1
  fi
  exec "${isolate[@]}" sh -c 'ip link set lo up && exec "$@"' sh "$@"
}
