# Build the image from the repository's root:
#   docker build --file deploy/Dockerfile --tag rowgate .
FROM rust:1.95-bookworm AS build
SHELL ["/bin/bash", "-o", "pipefail", "-c"]
WORKDIR /source
COPY . .
RUN cargo build --release --locked
# Collect all that the image needs: the program, the C libraries that it links to, the root
# certificates, and a user that is not root.
RUN install -D --strip target/release/rowgate /image/usr/bin/rowgate \
    && ldd target/release/rowgate | grep -o '/[^ ]*' | xargs cp --parents --target-directory=/image \
    && cp --parents /etc/ssl/certs/ca-certificates.crt /image \
    && mkdir /image/etc/rowgate \
    && echo 'rowgate:x:10001:10001::/etc/rowgate:/sbin/nologin' > /image/etc/passwd

FROM scratch
COPY --from=build /image /
USER 10001:10001
# Mount your gateway.toml and schemas/ in this directory.
WORKDIR /etc/rowgate
ENV ROWGATE_SERVER_LISTEN=0.0.0.0:8080 ROWGATE_SERVER_ADMIN_LISTEN=0.0.0.0:9464
EXPOSE 8080 9464
ENTRYPOINT ["/usr/bin/rowgate"]
CMD ["serve"]
