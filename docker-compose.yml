# `docker compose up` starts one server, and prints its users' passwords. docs/containers.md has the profiles.

x-pressel: &pressel
  image: ${PRESSEL_IMAGE:-pressel}
  build:
    context: .
    args:
      RUST_IMAGE: ${RUST_IMAGE:-rust:1.95-bookworm}
      PROFILE: ${PRESSEL_PROFILE:-release}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges"]
  restart: on-failure

x-peer: &peer
  image: ${PRESSEL_IMAGE:-pressel}-peers
  build:
    context: deploy/compose
    args:
      DEBIAN_IMAGE: ${DEBIAN_IMAGE:-debian:bookworm-slim}
  cap_drop: [ALL]
  init: true

x-node: &node
  <<: *pressel
  profiles: [cluster]
  command: serve --config /compose/cluster.toml
  depends_on: [etcd]

services:
  pressel:
    <<: *pressel
    environment:
      # The address of this machine at which phones reach the server.
      PRESSEL_ADVERTISE: ${PRESSEL_HOST:-127.0.0.1}
    ports:
      - ${PRESSEL_HOST:-127.0.0.1}:5060:5060/udp
      - ${PRESSEL_HOST:-127.0.0.1}:5060:5060/tcp
      - ${PRESSEL_HOST:-127.0.0.1}:20000-20099:20000-20099/udp
      # Passwords cross this in the clear, so it stays on this machine.
      - 127.0.0.1:8080:8080/tcp
    volumes: ["pressel:/data"]

  # Three nodes and etcd, behind Kamailio's dispatcher.
  etcd:
    <<: *peer
    profiles: [cluster]
    command: >-
      etcd --data-dir etcd --auto-compaction-retention 1h
      --listen-client-urls http://172.16.60.2:2379 --advertise-client-urls http://172.16.60.2:2379
    volumes: ["etcd:/data"]
    networks: {lab: {ipv4_address: 172.16.60.2}}
  dispatcher:
    <<: *peer
    profiles: [cluster]
    command: kamailio -DD -E -f /compose/dispatcher.cfg -Y /data
    depends_on: [node-a, node-b, node-c]
    volumes: ["./deploy/compose:/compose:ro"]
    networks: {lab: {ipv4_address: 172.16.60.10}}
  node-a:
    <<: *node
    environment: {PRESSEL_NODE: a, PRESSEL_CONFIG: /compose/cluster.toml}
    volumes: ["node-a:/data", "./deploy/compose:/compose:ro"]
    networks: {lab: {ipv4_address: 172.16.60.11}}
  node-b:
    <<: *node
    environment: {PRESSEL_NODE: b, PRESSEL_CONFIG: /compose/cluster.toml}
    volumes: ["node-b:/data", "./deploy/compose:/compose:ro"]
    networks: {lab: {ipv4_address: 172.16.60.12}}
  node-c:
    <<: *node
    environment: {PRESSEL_NODE: c, PRESSEL_CONFIG: /compose/cluster.toml}
    volumes: ["node-c:/data", "./deploy/compose:/compose:ro"]
    networks: {lab: {ipv4_address: 172.16.60.13}}

  # A server behind Kamailio's S-CSCF.
  scscf:
    <<: *peer
    profiles: [ims]
    command: /kamailio/run
    environment: {ADDRESS: 172.16.60.20, PRESSEL: "172.16.60.21:5060"}
    depends_on: [ims-pressel]
    volumes: ["./deploy/kamailio:/kamailio:ro"]
    networks: {lab: {ipv4_address: 172.16.60.20}}
  ims-pressel:
    <<: *pressel
    profiles: [ims]
    command: serve --config /compose/ims.toml
    volumes: ["./deploy/compose:/compose:ro"]
    networks: {lab: {ipv4_address: 172.16.60.21}}

  # SIPp's phones joining a group call and leaving it, at a server of their own.
  sipp:
    <<: *peer
    profiles: [load]
    command: >-
      sipp 172.16.60.31 -i 172.16.60.30 -m ${CALLS:-2000} -r ${RATE:-100} -d 200 -aa -nostdin
      -sf /scenarios/load/join.xml -inf /compose/load.csv -s fire
    depends_on: [load-pressel]
    volumes: ["./sip-scenarios:/scenarios:ro", "./deploy/compose:/compose:ro"]
    networks: {lab: {ipv4_address: 172.16.60.30}}
  load-pressel:
    <<: *pressel
    profiles: [load]
    command: serve --config /compose/load.toml --log warn
    volumes: ["./deploy/compose:/compose:ro"]
    networks: {lab: {ipv4_address: 172.16.60.31}}

networks:
  lab:
    ipam:
      config:
        # Outside the ranges that Docker gives to other networks, this file's default one among them.
        - subnet: 172.16.60.0/24

volumes:
  pressel:
  etcd:
  node-a:
  node-b:
  node-c:
