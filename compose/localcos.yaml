# The localcos server, for `include:`. A service joins it by extending client.yaml. See docs/containers.md.
#
# LOCALCOS_STACK is a digit that gives each stack a subnet and a port of its own: 10.94.N.0/24 and 940N.
# LOCALCOS_SUBNET (three numbers, such as 192.168.94) and LOCALCOS_PORT replace one of the two.
services:
  localcos:
    build: ..
    image: localcos
    # No registry has this image, so Compose must not look for it there.
    pull_policy: never
    environment:
      LOCALCOS_LISTEN: 0.0.0.0:9400,0.0.0.0:80,0.0.0.0:443
      LOCALCOS_DNS: 0.0.0.0:53
      LOCALCOS_SHARE: /localcos
      # These settings come from the shell or from the project's .env file, if they are set there.
      LOCALCOS_ACCEPT_ANY_KEY:
      LOCALCOS_ALLOW_OUTBOUND:
      LOCALCOS_APPID:
      LOCALCOS_AUTO_BUCKET:
      LOCALCOS_BUCKET:
      LOCALCOS_CORS:
      LOCALCOS_HOST_ALIAS:
      LOCALCOS_LOG_REQUESTS:
      LOCALCOS_REGION:
      LOCALCOS_RESTORE_DELAY:
      LOCALCOS_SECRET_ID:
      LOCALCOS_SECRET_KEY:
      LOCALCOS_STRICT:
      LOCALCOS_WEBHOOK:
    # The server is not root, and it listens on ports 53, 80 and 443.
    sysctls:
      net.ipv4.ip_unprivileged_port_start: 0
    networks:
      default:
      localcos:
        # A client's `dns` must be a fixed address. Docker hands out the others from the low end of the subnet.
        ipv4_address: ${LOCALCOS_SUBNET:-10.94.${LOCALCOS_STACK:-0}}.254
    ports:
      # The port is on loopback only, because the default keys are well known.
      - 127.0.0.1:${LOCALCOS_PORT:-940${LOCALCOS_STACK:-0}}:9400
    volumes:
      - localcos-data:/data
      - localcos-share:/localcos

networks:
  localcos:
    # An internal network has no gateway, so joining it does not change a service's way to other hosts.
    internal: true
    ipam:
      config:
        - subnet: ${LOCALCOS_SUBNET:-10.94.${LOCALCOS_STACK:-0}}.0/24

volumes:
  localcos-data:
  localcos-share:
