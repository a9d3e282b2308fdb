# The server alone, with the libraries that it loads. It has no shell, and does not run as root.
ARG RUST_IMAGE=rust:1.95-bookworm

FROM ${RUST_IMAGE} AS build
ARG PROFILE=release
COPY . /source
RUN cargo install --locked --profile "$PROFILE" --path /source --root /image/usr --no-track \
    && rm -r /source \
    && strip /image/usr/bin/pressel \
    && ldd /image/usr/bin/pressel | grep -o '/[^ ]*' | xargs cp -L --parents -t /image \
       /etc/ssl/certs/ca-certificates.crt \
    && mkdir -m 700 /data

FROM scratch
COPY --from=build /image /
COPY --from=build --chown=10001:10001 /data /data
USER 10001:10001
WORKDIR /data
VOLUME /data
EXPOSE 5060/udp 5060/tcp 8080/tcp 20000-20099/udp
ENTRYPOINT ["/usr/bin/pressel"]
CMD ["serve"]
