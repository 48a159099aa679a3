# Any image with Rust 1.95 or later, bash, a C compiler, a static libc and CA certificates will do.
ARG BUILDER=docker.io/library/rust:1.95-bookworm
# Docker's legacy builder does not set BUILDPLATFORM, and it reads a bare "linux" as the engine's own processor.
# Debian 12's Buildah refuses a bare "linux". It expands no variable in --platform, so this one hides the word from it.
# Do not give BUILDPLATFORM itself a default, because that default would replace the value that BuildKit sets.
ARG LEGACY_PLATFORM=linux

# The build runs on the engine's own processor and cross-compiles, which is much faster than emulation.
FROM --platform=${BUILDPLATFORM:-$LEGACY_PLATFORM} ${BUILDER} AS build
ARG TARGETARCH
WORKDIR /src
COPY . .
RUN packages/build-static /image/usr/local "$TARGETARCH"
# The roots are for origin-pull and callbacks over HTTPS; /tmp is for `localcos env` and SQLite.
RUN install -D -m 644 /etc/ssl/certs/ca-certificates.crt /image/etc/ssl/certs/ca-certificates.crt \
 && install -d -m 1777 /image/tmp \
 && install -d /volume/data /volume/localcos

FROM scratch
COPY --from=build /image/ /
# A new named volume takes its owner from the image's folder. /localcos is the folder for --share.
COPY --from=build --chown=65532:65532 /volume/ /
USER 65532:65532
# Variables, not flags, so that the health check sees them and a container's own flags do not displace them.
ENV PATH=/usr/local/bin LOCALCOS_LISTEN=0.0.0.0:9400 LOCALCOS_DATA=/data
VOLUME /data
EXPOSE 9400
HEALTHCHECK --interval=2s --timeout=5s --start-period=60s CMD ["localcos", "health"]
ENTRYPOINT ["localcos"]
