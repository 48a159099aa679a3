# docker compose up --build, then open http://localhost:8000
services:
  localcos:
    build: .
    image: localcos
    # The alias lets a URL that was signed for the real host hold under BUCKET.localhost too.
    command: ["--seed", "/seed", "--host-alias", "cos.ap-guangzhou.myqcloud.com"]
    environment:
      LOCALCOS_LISTEN: 0.0.0.0:9400,0.0.0.0:80,0.0.0.0:443
    sysctls:
      net.ipv4.ip_unprivileged_port_start: 0
    networks:
      default:
        # A name that is missing here goes to the real cloud. Aliases take no wildcard, so list each bucket.
        aliases:
          - files-1250000000.cos.ap-guangzhou.myqcloud.com
          - service.cos.myqcloud.com
          - cos.ap-guangzhou.myqcloud.com
          - sts.tencentcloudapi.com
    ports:
      # Loopback only, since the default keys are well known.
      - "127.0.0.1:9400:9400"
    volumes:
      - ./examples/compose/seed:/seed:ro
      - data:/data

  # Shares the local CA, with the usual roots after it, and none of the server's keys.
  ca:
    image: docker.io/library/alpine:3.22
    command:
      - sh
      - -ec
      - |
        wget -qO /ca/bundle.pem http://localcos:9400/_localcos/ca.pem
        cat /etc/ssl/certs/ca-certificates.crt >>/ca/bundle.pem
    volumes:
      - ca:/ca
    depends_on:
      localcos:
        condition: service_healthy

  app:
    build: examples/compose
    init: true
    environment:
      COS_BUCKET: files-1250000000
      COS_SECRET_ID: AKIDlocal
      COS_SECRET_KEY: local-secret
      REQUESTS_CA_BUNDLE: /ca/bundle.pem
      # Only for links that a browser opens.
      COS_BROWSER_URL: http://files-1250000000.localhost:9400
    ports:
      - "127.0.0.1:8000:8000"
    volumes:
      - ca:/ca:ro
    depends_on:
      ca:
        condition: service_completed_successfully

volumes:
  ca:
  data:
