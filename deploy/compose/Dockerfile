# Debian's etcd, Kamailio and SIPp, for the profiles of docker-compose.yml.
ARG DEBIAN_IMAGE=debian:bookworm-slim

FROM ${DEBIAN_IMAGE}
COPY packages /packages
RUN xargs dpkg -s </packages >/dev/null 2>&1 || { apt-get update \
    && xargs apt-get install -y --no-install-recommends </packages \
    && rm -r /var/lib/apt/lists; }
RUN install -d -o nobody -m 700 /data
USER nobody
WORKDIR /data
